"""Files as other programs write them. Timed text is made from cues: (start in ms, end in ms, text)."""

import html
import io
import json
import struct
import zipfile
from fractions import Fraction

import av
import numpy as np
from hypothesis import strategies as st

import ssa


def listed(path, **keys):
    return [
        (u.id, u.speaker, u.audio and u.audio.exists() and u.audio.name, u.text)
        for u in ssa.read_corpus(path, **keys).utterances
    ]


def _clock(ms, mark):
    return f"{ms // 3_600_000:02d}:{ms // 60_000 % 60:02d}:{ms // 1000 % 60:02d}{mark}{ms % 1000:03d}"


def srt(cues):
    return "".join(f"{n}\n{_clock(a, ',')} --> {_clock(b, ',')}\n{text}\n\n" for n, (a, b, text) in enumerate(cues, 1))


def vtt(cues):
    blocks = (f"{_clock(a, '.')} --> {_clock(b, '.')} align:start\n{html.escape(text)}" for a, b, text in cues)
    return "\n\n".join(["WEBVTT", *blocks]) + "\n"


def whisper(cues):
    segments = [
        {"id": n, "start": a / 1000, "end": b / 1000, "text": f" {text}"} for n, (a, b, text) in enumerate(cues)
    ]
    return json.dumps(
        {"text": "".join(s["text"] for s in segments), "segments": segments}, ensure_ascii=False, indent=1
    )


def audacity(cues):
    return "".join(f"{a / 1000:.6f}\t{b / 1000:.6f}\t{text}\n" for a, b, text in cues)


def htk(cues):
    return "".join(f"{a * 10_000} {b * 10_000} {text}\n" for a, b, text in cues)


def mlf(cues):
    return f'#!MLF!#\n"*/talk.lab"\n{htk(cues)}.\n'


def stm(cues):
    return ";; a comment\n" + "".join(f"talk 1 anna {a / 1000} {b / 1000} <o,f0,female> {t}\n" for a, b, t in cues)


def _quoted(text):
    return '"' + text.replace('"', '""') + '"'


def textgrid(tiers):
    """Praat's short text file. Like the other forms, it takes {name: cues}."""
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", 0, 9999, "<exists>", len(tiers)]
    for name, cues in tiers.items():
        lines += ['"IntervalTier"', _quoted(name), 0, 9999, len(cues)]
        lines += [value for a, b, text in cues for value in (a / 1000, b / 1000, _quoted(text))]
    return "".join(f"{line}\n" for line in lines)


def long_textgrid(tiers):
    text = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\nxmin = 0 \nxmax = 9999 \ntiers? <exists> \n'
    text += f"size = {len(tiers)} \nitem []: \n"
    for number, (name, cues) in enumerate(tiers.items(), 1):
        text += f'  item [{number}]:\n    class = "IntervalTier" \n    name = {_quoted(name)} \n'
        text += f"    xmin = 0 \n    xmax = 9999 \n    intervals: size = {len(cues)} \n"
        for n, (a, b, said) in enumerate(cues, 1):
            text += f"    intervals [{n}]:\n      xmin = {a / 1000} \n      xmax = {b / 1000} \n"
            text += f"      text = {_quoted(said)} \n"
    return text


def chronological_textgrid(tiers):
    text = f'"Praat chronological TextGrid text file"\n0 9999   ! Time domain.\n{len(tiers)}   ! Number of tiers.\n'
    text += "".join(f'"IntervalTier" {_quoted(name)} 0 9999\n' for name in tiers)
    entries = sorted((a, n, b, said, name) for n, name in enumerate(tiers, 1) for a, b, said in tiers[name])
    return text + "".join(f"\n! {name}:\n{n} {a / 1000} {b / 1000}\n{_quoted(t)}\n" for a, n, b, t, name in entries)


def binary_textgrid(tiers):
    def string(text):
        if text.isascii():
            return struct.pack(">H", len(text)) + text.encode()
        return struct.pack(">HH", 0xFFFF, len(text)) + text.encode("utf-16-be")

    data = b"ooBinaryFile\x08TextGrid" + struct.pack(">dd?i", 0, 9999, True, len(tiers))
    for name, cues in tiers.items():
        data += b"\x0cIntervalTier" + string(name) + struct.pack(">ddi", 0, 9999, len(cues))
        data += b"".join(struct.pack(">dd", a / 1000, b / 1000) + string(text) for a, b, text in cues)
    return data


def elan(tiers, more="", header=""):
    """The annotations of a tier are called `NAME0`, `NAME1` and so on. `more` is the XML of further tiers."""
    times = sorted({time for cues in tiers.values() for cue in cues for time in cue[:2]})
    slots = "".join(f'<TIME_SLOT TIME_SLOT_ID="ts{time}" TIME_VALUE="{time}"/>\n' for time in times)
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT>\n<HEADER>{header}</HEADER>\n'
    text += f"<TIME_ORDER>\n{slots}</TIME_ORDER>\n"
    for name, cues in tiers.items():
        text += f'<TIER TIER_ID="{name}">\n'
        for n, (a, b, said) in enumerate(cues):
            text += f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{name}{n}" TIME_SLOT_REF1="ts{a}" '
            text += f'TIME_SLOT_REF2="ts{b}"><ANNOTATION_VALUE>{html.escape(said)}</ANNOTATION_VALUE>'
            text += "</ALIGNABLE_ANNOTATION></ANNOTATION>\n"
        text += "</TIER>\n"
    return f"{text}{more}</ANNOTATION_DOCUMENT>\n"


def dependent_tier(name, parent, texts, participant=""):
    """For `elan`. `texts` are pairs of an annotation of the parent and what is said of it."""
    annotations = "".join(
        f'<ANNOTATION><REF_ANNOTATION ANNOTATION_ID="{name}{n}" ANNOTATION_REF="{above}">'
        f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>\n"
        for n, (above, text) in enumerate(texts)
    )
    return f'<TIER TIER_ID="{name}" PARENT_REF="{parent}" PARTICIPANT="{participant}">\n{annotations}</TIER>\n'


def chat(cues):
    lines = "".join(f"*ANN:\t{text} \x15{a}_{b}\x15\n%com:\tnot said\n" for a, b, text in cues)
    return f"@UTF8\n@Begin\n@Participants:\tANN Anna Adult\n{lines}@End\n"


def transcriber(cues):
    marks = "".join(
        f'<Sync time="{a / 1000}"/>\n{html.escape(text)}\n<Sync time="{b / 1000}"/>\n' for a, b, text in cues
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE Trans SYSTEM "trans-14.dtd">\n<Trans>\n'
        '<Speakers><Speaker id="spk1" name="Anna"/></Speakers>\n<Episode><Section type="report">\n'
        f'<Turn speaker="spk1" startTime="0" endTime="99999">\n{marks}</Turn>\n</Section></Episode></Trans>\n'
    )


def exmaralda(cues):
    points = "".join(f'<tli id="T{t}" time="{t / 1000}"/>\n' for t in sorted({t for cue in cues for t in cue[:2]}))
    events = "".join(f'<event start="T{a}" end="T{b}">{html.escape(text)} </event>\n' for a, b, text in cues)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<basic-transcription>\n<head><speakertable><speaker id="SPK0">'
        "<abbreviation>ANN</abbreviation></speaker></speakertable></head>\n"
        f"<basic-body><common-timeline>\n{points}</common-timeline>\n"
        f'<tier id="TIE0" speaker="SPK0" category="v" type="t">\n{events}</tier></basic-body></basic-transcription>\n'
    )


def zipped(name, content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def word_xml(body):
    return f'<w:document xmlns:w="urn:word"><w:body>{body}</w:body></w:document>'


def docx(body):
    return zipped("word/document.xml", word_xml(body))


def odt(body):
    return zipped("content.xml", f'<o:text xmlns:o="urn:office" xmlns:t="urn:text">{body}</o:text>')


def _one_tier(write):
    return lambda cues: write({"text": cues})


# By a name that ends in the format's extension.
TIMED = {
    "subrip.srt": srt,
    "web.vtt": vtt,
    "whisper.json": whisper,
    "audacity.txt": audacity,
    "htk.lab": htk,
    "htk.mlf": mlf,
    "nist.stm": stm,
    "short.TextGrid": _one_tier(textgrid),
    "long.TextGrid": _one_tier(long_textgrid),
    "chronological.TextGrid": _one_tier(chronological_textgrid),
    "binary.TextGrid": _one_tier(binary_textgrid),
    "elan.eaf": _one_tier(elan),
    "chat.cha": chat,
    "transcriber.trs": transcriber,
    "exmaralda.exb": exmaralda,
}

RECORDING = {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": "a.wav"}]}
CUT = {"id": "c", "start": 0, "duration": 2, "channel": 1, "recording": RECORDING}
LISTINGS = {
    "metadata.csv": 'a|"One," 2|"One," two\n',
    "manifest.json": '{"audio_filepath": "a.wav", "offset": 0.5, "duration": 1, "text": "one"}\n',
    "cuts.jsonl": json.dumps(CUT),
    "table.csv": "audio,start,duration,channel,text\na.wav,0:01.5,2,B,one\n",
    "wav.scp": "a cat a.wav | sox -t wav - -t wav - remix 2 rate 8k |\n",
}


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def media(samples, rate, container, codec, *, pause_after=None, options=None):
    """The bytes that FFmpeg writes for samples (channels, frames). From `pause_after` on, they come a second late."""
    buffer, layout = io.BytesIO(), "mono" if len(samples) == 1 else "stereo"
    with av.open(buffer, "w", format=container, options=options or {}) as file:
        stream = file.add_stream(codec, rate=rate, layout=layout)
        stream.bit_rate = 64_000
        for first in range(0, samples.shape[1], rate // 50):
            block = np.ascontiguousarray(samples[:, first : first + rate // 50], np.float32)
            frame = av.AudioFrame.from_ndarray(block, "fltp", layout)
            late = rate * (pause_after is not None and first >= pause_after * rate)
            frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), first + late
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
    return buffer.getvalue()


SPLINTERS = [b"", b"\n", b"\0", b"\xff", b'"', b"-", b"9" * 30, b"nan", b"1e999", b"<", b"[", b"null", b"|", b"\t"]


@st.composite
def damaged(draw, data):
    """`data` with a few stretches cut out, repeated or overwritten."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 1, 2, 8, 40, len(data)]))
        data = data[:start] + draw(st.sampled_from([*SPLINTERS, 2 * data[start:end]])) + data[end:]
    return data
