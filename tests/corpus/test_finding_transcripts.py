"""A transcript that is there is found, or else named."""

import pytest
from sample_files import chat, elan, exmaralda, listed, transcriber

import ssa
from ssa.corpus.layouts.near_misses import missing_transcript_cure

CUES = [(1000, 2000, "Good morning.")]


def medium(url, relative="", kind="audio/x-wav", origin=0):
    urls = f'MEDIA_URL="{url}" RELATIVE_MEDIA_URL="{relative}"'
    return f'<MEDIA_DESCRIPTOR {urls} MIME_TYPE="{kind}" TIME_ORIGIN="{origin}"/>'


def linked(*media):
    return elan({"Ana": CUES}, header="".join(media))


LINKED = {
    "story.eaf": linked(medium("file:///D:/field/ZOOM%2007.WAV", "./ZOOM 07.WAV")),
    "notes/story.eaf": linked(medium("file:///D:/cam.mp4", kind="video/mp4"), medium("file:///D:/zoom%2007.wav")),
    "story.cha": chat(CUES).replace("@Begin", "@Begin\n@Media:\tZOOM 07, audio"),
    "story.trs": transcriber(CUES).replace("<Trans>", '<Trans audio_filename="ZOOM 07">'),
    "story.exb": exmaralda(CUES).replace("<head>", r'<head><referenced-file url="C:\field\ZOOM 07.WAV"/>'),
}


@pytest.mark.parametrize("name", LINKED)
def test_a_link_to_a_recording_of_another_name_is_followed(lay, problems, name):
    root = lay({"ZOOM 07.WAV": "", "other.wav": "", name: LINKED[name]})
    assert [row[2:] for row in listed(root)] == [("ZOOM 07.WAV", "Good morning."), ("other.wav", None)]
    assert problems == {}
    if "/" not in name:
        assert listed(root / "ZOOM 07.WAV")[0][3] == "Good morning."


def test_a_link_is_not_followed_where_it_could_mislead(lay, problems):
    root = lay(
        {
            **dict.fromkeys(("day1/z.wav", "day2/z.wav", "day2/cam.mp4", "day2/own.wav", "out/metrics.json"), ""),
            "which.eaf": linked(medium("file:///D:/z.wav")),
            "out/elan/own.eaf": linked(medium("own.wav", "../../day2/own.wav")),
            "day2/this.eaf": linked(medium("file:///D:/z.wav", "../day1/z.wav")),
        }
    )
    assert [row[1] for row in listed(root) if row[3]] == ["day1"]
    assert problems == {}


@pytest.mark.parametrize(("present", "start"), [("story.mp4", 8), ("story.wav", 1.5), ("zoom.wav", 1.2)])
def test_times_are_those_of_the_linked_file_that_is_read(lay, problems, present, start):
    media = medium("story.mp4", kind="video/mp4", origin=7000), medium("story.wav", origin=500)
    root = lay({present: "", "story.eaf": linked(*media, medium("zoom.wav", origin=200))})
    assert [utterance.start for utterance in ssa.read_corpus(root).utterances] == [start]
    assert problems == {}


def test_a_shift_that_may_be_of_another_file_is_told(lay, problems):
    root = lay({"story.wav": "", "story.eaf": linked(medium("cam.mp4", kind="video/mp4", origin=7000))})
    assert [utterance.start for utterance in ssa.read_corpus(root).utterances] == [8]
    assert "does not link to story.wav" in problems[str(root / "story.eaf")]


@pytest.mark.parametrize("is_relative", [False, True])
def test_a_link_is_followed_out_of_the_corpus(lay, tmp_path, problems, is_relative):
    name = "media/día 1 %41.wav"
    link = medium("file:///D:/gone.wav", f"../{name}") if is_relative else medium(f"file://{tmp_path / name}")
    root = lay({name: "", "media/other.wav": "", "texts/story.eaf": linked(link)})
    for data in ("texts", "texts/story.eaf"):
        assert [row[1:] for row in listed(root / data)] == [("texts", "día 1 %41.wav", "Good morning.")]
    assert problems == {}
    (root / name).unlink()
    with pytest.raises(ssa.InputError, match=r"story\.eaf, and none of the recordings that it links to is there"):
        listed(root / "texts/story.eaf")


@pytest.mark.parametrize(
    ("beside", "cure"),
    [
        (
            ["talk.pdf", "minutes.doc"],
            "If talk.pdf is its transcript, save that as plain text under the name talk.txt.",
        ),
        (["talk.txt.txt"], "If talk.txt.txt is its transcript, rename that to talk.txt."),
        (["Talk final.docx", "b.docx"], "If Talk final.docx is its transcript, rename that to talk.docx."),
        (["story.pages"], "If story.pages is its transcript, save that as plain text under the name talk.txt."),
        (["README.txt", "talk.jpg", "b.wav", "b.txt", "b.pdf"], "Write down what is said in it."),
    ],
)
def test_any_other_file_that_could_be_the_transcript_is_named(lay, beside, cure):
    assert missing_transcript_cure(lay(dict.fromkeys(["talk.wav", *beside], "")) / "talk.wav") == cure
