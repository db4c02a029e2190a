import io
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import damaged, media, srt

import ssa
from ssa.corpus.audio import cautions_about, duration, read_audio


def sweep(rate, seconds=1.5):
    """Its pitch tells the time."""
    t = np.arange(int(rate * seconds)) / rate
    return 0.3 * np.sin(2 * np.pi * (300 * t + 200 * t**2))[None]


def pitch(samples, time):
    window = np.asarray(samples[round(16000 * (time - 0.1)) : round(16000 * (time + 0.1))])
    return np.abs(np.fft.rfft(window * np.hanning(len(window)), 16000)).argmax()


def by_libsndfile(samples, kind, **options):
    soundfile.write(file := io.BytesIO(), samples.T, 16000, format=kind, **options)
    return file.getvalue()


def only_utterance(root):
    (utterance,) = ssa.read_corpus(root).utterances
    return utterance


@pytest.mark.parametrize(
    ("name", "container", "codec", "rate"),
    [
        ("memo.M4A", "ipod", "aac", 44100),
        ("lossless.m4a", "ipod", "alac", 16000),
        ("call.mp4", "mp4", "aac", 48000),
        ("call.webm", "webm", "libopus", 48000),
        ("recorder.wma", "asf", "wmav2", 22050),
        ("misnamed.wav", "ipod", "aac", 16000),
    ],
)
def test_what_phones_and_calls_save_is_read_at_the_right_times(lay, name, container, codec, rate):
    utterance = only_utterance(lay({name: media(sweep(rate), rate, container, codec)}))
    samples = read_audio(utterance, 16000)
    assert len(samples) / 16000 == pytest.approx(1.5, abs=0.1)
    assert pitch(samples, 1.0) == pytest.approx(700, abs=25)
    assert pitch(read_audio(replace(utterance, start=0.75, end=1.25), 16000), 0.25) == pytest.approx(700, abs=25)


def test_amr_keeps_the_length_of_the_pauses_that_a_phone_leaves_out(lay):
    chance = np.random.default_rng(0)
    speech = b"".join(b"\x3c" + chance.bytes(31) for _ in range(25))  # 20 ms each, at 12.2 kbit/s
    pause = b"\x44" + bytes(5) + b"\x7c" * 49  # a frame of comfort noise, and frames of no data
    samples = read_audio(only_utterance(lay({"a.amr": b"#!AMR\n" + speech + pause + speech})), 8000)
    assert len(samples) == 16000
    assert samples[-160:].abs().max() > 0  # the pause itself is silence or comfort noise, as FFmpeg's version has it


def test_a_channel_of_a_video_call_can_be_chosen(lay):
    sides = np.concatenate([sweep(48000), sweep(48000)[:, ::-1]])
    utterance = only_utterance(lay({"call.mp4": media(sides, 48000, "mp4", "aac")}))
    assert [pitch(read_audio(replace(utterance, channel=n), 16000), 0.25) for n in (0, 1)] == pytest.approx(
        [400, 800], abs=25
    )


def test_a_muted_stretch_of_a_call_keeps_later_times(lay):
    root = lay({"call.webm": media(sweep(48000), 48000, "webm", "libopus", pause_after=0.5)})
    assert pitch(read_audio(only_utterance(root), 16000), 2.0) == pytest.approx(700, abs=25)


def test_only_a_subtitle_may_outlast_the_sound(lay):
    utterance = only_utterance(lay({"a.wav": by_libsndfile(sweep(16000), "WAV"), "a.srt": srt([(500, 4000, "Go on")])}))
    assert len(read_audio(utterance, 16000)) == 16000
    with pytest.raises(ssa.InputError, match="before this segment does"):
        read_audio(replace(utterance, transcript=None), 16000)


def headless_mp3():
    """libsndfile guesses the length from the first frame, which here is far larger than the rest."""
    loud_then_quiet = np.concatenate([np.random.default_rng(0).normal(0, 0.2, (1, 4000)), 0.01 * sweep(16000, 2.75)], 1)
    data = by_libsndfile(loud_then_quiet, "MP3", bitrate_mode="VARIABLE", compression_level=0.1)
    return data[data.index(data[:2], data.index(b"Xing")) :]


def piped_flac():
    data = by_libsndfile(sweep(16000, 3), "FLAC")
    return data[:21] + bytes([data[21] & 0xF0]) + bytes(4) + data[26:]  # no count of samples


def wav_of_a_recorder_that_died():
    data = by_libsndfile(sweep(16000, 3), "WAV")
    return data[:40] + (16000).to_bytes(4, "little") + data[44:]


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("headless.mp3", headless_mp3),
        ("joined.mp3", lambda: 2 * media(sweep(16000), 16000, "mp3", "libmp3lame")),
        ("chained.ogg", lambda: by_libsndfile(sweep(16000, 1), "OGG") + by_libsndfile(sweep(16000, 2), "OGG")),
        ("piped.flac", piped_flac),
        ("died.wav", wav_of_a_recorder_that_died),
    ],
)
def test_no_audio_is_lost_where_the_header_is_wrong(lay, name, make):
    utterance = only_utterance(lay({name: make()}))
    assert 2.99 < len(read_audio(utterance, 16000)) / 16000 == pytest.approx(duration(utterance.audio), abs=0.01)
    assert duration(utterance.audio) < 3.3


@pytest.mark.parametrize(("container", "codec"), [("mp4", "aac"), ("webm", "libopus"), ("asf", "wmav2")])
def test_a_recording_that_was_cut_short_is_refused(lay, container, codec):
    data = media(sweep(16000, 4), 16000, container, codec)
    with pytest.raises(ssa.InputError, match=r"a\.m4a (is cut short|cannot be read)"):
        read_audio(only_utterance(lay({"a.m4a": data[: len(data) // 2]})), 16000)


@pytest.mark.parametrize("kind", ["WAV", "AIFF", "NIST"])
@pytest.mark.parametrize(("missing", "is_told"), [(0.023, False), (0.3, True)])
def test_what_is_there_is_used_where_the_header_claims_a_little_more(lay, kind, missing, is_told):
    data = by_libsndfile(sweep(16000, 3), kind, subtype="PCM_16")
    utterance = only_utterance(lay({"a.wav": data[: -2 * round(16000 * missing)]}))
    np.testing.assert_allclose(read_audio(utterance, 16000), sweep(16000, 3)[0, : -round(16000 * missing)], atol=1e-4)
    assert ["0.3 s of its 3.0 s are missing" in doubt for doubt in cautions_about(utterance.audio)] == [True] * is_told


def test_an_ogg_file_whose_recorder_stopped_is_used_with_a_warning(lay):
    data = by_libsndfile(sweep(16000, 5), "OGG", subtype="OPUS")
    utterance = only_utterance(lay({"a.opus": data[: data.rindex(b"OggS")]}))
    assert pitch(read_audio(utterance, 16000), 3.0) == pytest.approx(1500, abs=25)
    assert "lacks the mark of its end" in cautions_about(utterance.audio)[0]


def filmed(container, codec, *, late=0.0, lost=(), **options):
    """A click 2 s into three of sound, which starts `late` after the picture. The packets numbered `lost` are noise."""
    sound = 0.01 * sweep(48000, 3).astype(np.float32)
    sound[0, 96_000:96_048] = 0.9
    with av.open(buffer := io.BytesIO(), "w", format=container, options=options) as file:
        video, audio = file.add_stream("mpeg2video", rate=25), file.add_stream(codec, rate=48000, layout="mono")
        video.width = video.height = 32
        for number in range(5):
            picture = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), format="rgb24")
            picture.pts = 25 + number
            file.mux(video.encode(picture))
        file.mux(video.encode(None))
        frame = av.AudioFrame.from_ndarray(sound, "fltp", "mono")
        frame.sample_rate, frame.time_base, frame.pts = 48000, Fraction(1, 48000), round(48000 * (1 + late))
        for number, packet in enumerate([*audio.encode(frame), *audio.encode(None)]):
            if number in lost:
                packet.update(bytes(packet)[:8] + b"\xff" * (packet.size - 8))
            file.mux(packet)
    return buffer.getvalue()


def click_in(root):
    return int(read_audio(only_utterance(root), 16000).abs().argmax()) / 16000


@pytest.mark.parametrize(("name", "container"), [("a.MTS", "mpegts"), ("a.m2ts", "mpegts"), ("a.mkv", "matroska")])
def test_sound_that_starts_a_moment_after_the_picture_keeps_its_offset(lay, name, container):
    options = {"mpegts_m2ts_mode": "1"} if container == "mpegts" else {}
    assert click_in(lay({name: filmed(container, "ac3", late=0.06, **options)})) == pytest.approx(2.06, abs=0.007)


def test_a_damaged_packet_is_a_moment_of_silence_and_many_are_refused(lay):
    whole = click_in(lay({"a.mts": filmed("mpegts", "aac")}))
    assert click_in(lay({"a.mts": filmed("mpegts", "aac", lost=[20])})) == pytest.approx(whole, abs=0.002)
    with pytest.raises(ssa.InputError, match="cut short or damaged"):
        click_in(lay({"a.mts": filmed("mpegts", "aac", lost=range(10, 60))}))


def test_a_packet_that_a_camcorder_dropped_leaves_later_times_as_they_are(lay):
    data = filmed("mpegts", "ac3")
    whole, place = click_in(lay({"a.mts": data})), len(data) // 3 // 188 * 188
    assert click_in(lay({"a.mts": data[:place] + data[place + 188 :]})) == pytest.approx(whole, abs=0.002)


def test_tags_that_are_not_utf8_do_no_harm(lay):
    data = media(sweep(16000), 16000, "ipod", "aac")
    assert b"Lavf" in data
    assert duration(lay({"a.m4a": data.replace(b"Lavf", b"L\xe9vf")}) / "a.m4a") == pytest.approx(1.5, abs=0.1)


def test_a_playlist_is_not_followed(lay):
    root = lay({"a.wav": by_libsndfile(sweep(16000), "WAV"), "list.m4a": "ffconcat version 1.0\nfile a.wav\n"})
    with pytest.raises(ssa.InputError, match="cannot be read as audio"):
        duration(root / "list.m4a")


@pytest.mark.parametrize(("container", "codec"), [("ipod", "aac"), ("webm", "libopus"), ("mp3", "libmp3lame")])
def test_damage_gives_samples_or_a_message_that_names_the_file(tmp_path, container, codec):
    names = (tmp_path / f"{number}.m4a" for number in range(10_000))

    @settings(max_examples=25)
    @given(damaged(media(sweep(16000, 0.2), 16000, container, codec)) | st.binary(max_size=40))
    def check(data):
        (path := next(names)).write_bytes(data)
        try:
            assert read_audio(ssa.Utterance("a", "anna", path), 16000).isfinite().all()
        except ssa.InputError as error:
            assert str(path) in str(error)

    check()
