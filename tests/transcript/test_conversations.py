"""CHAT, Transcriber and EXMARaLDA: who says what when, without the signs of their conventions."""

import pytest

import ssa


@pytest.fixture
def turns(lay):
    def turns(suffix, content):
        utterances = ssa.read_corpus(lay({"talks/a.wav": "", f"talks/a{suffix}": content}) / "talks").utterances
        return [(u.speaker, u.start, u.end, u.text) for u in sorted(utterances, key=lambda u: (u.start, u.speaker))]

    return turns


@pytest.mark.parametrize(
    ("typed", "heard"),
    [
        ("<I want> [/] I wanna [: want to] &-um go . [+ IMP]", "I want I wanna um go."),
        ("(be)cause 0is doggie@c (1.5) ice+cream &=laughs how_about ?", "cause doggie ice cream how about?"),
        ("+< no:: ↑yes ⌈ok⌉ &+fr friend xxx &*MOT:mm +...", "no yes ok fr friend <unk>."),
        ("bye [x 3] rhi^no ,\n\tdog@s:eng !", "bye bye bye rhino, dog!"),
    ],
)
def test_chat_gives_what_can_be_heard(turns, typed, heard):
    assert turns(".cha", f"@Begin\n*CHI:\t{typed} \x15100_900\x15\n%mor:\tn|no\n\tv|go\n") == [("CHI", 0.1, 0.9, heard)]


def test_chat_lines_without_times_lie_between_their_neighbours(turns):
    lines = ["*A:\tone . \x150_1000\x15", "*B:\ttwo .", "*B:\t0 [=! cries] .", "*B:\tthree ."]
    lines += ['*A:\tfour \x15%snd:"a"_3000_4000\x15 five . \x155000_6000\x15', "*B:\tsix ."]
    assert turns(".cha", "\n".join(lines)) == [
        ("A", 0, 1, "one."),
        ("B", 1, 3, "two. three."),
        ("A", 3, 4, "four"),
        ("A", 5, 6, "five."),
        ("B", 6, None, "six."),
    ]
    assert turns(".cha", "*A:\tone .\n*B:\ttwo .\n*A:\tthree .") == [("talks", 0, None, "one. two. three.")]


def test_text_that_is_not_chat_is_refused_with_its_line(turns, problems):
    assert turns(".cha", "@Begin\n*CHI more juice .\n") == [("talks", 0, None, None)]
    assert "a.cha, line 2" in problems["a"]


def test_transcriber_parts_the_speakers_of_a_turn(turns):
    text = """<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE Trans SYSTEM "trans-14.dtd"><Trans>
    <Speakers><Speaker id="spk1" name="Zoé B"/><Speaker id="spk2" name="Luc"/></Speakers><Episode><Section>
    <Turn startTime="0" endTime="1"><Sync time="0"/></Turn>
    <Turn speaker="spk1" startTime="1" endTime="4"><Sync time="1"/>déjà <Event desc="rire" type="noise"/> vu
    <Sync time="2.5"/>très<Comment desc="doute"/><Event desc="pi" type="pronounce"/><Background time="3"/>bien</Turn>
    <Turn speaker="spk2 spk1" startTime="4" endTime="5"><Sync time="4"/><Who nb="1"/>oui<Who nb="2"/>non</Turn>
    </Section></Episode></Trans>"""
    assert turns(".trs", text.encode("latin-1")) == [
        ("Zoé_B", 1, 2.5, "déjà vu"),
        ("Zoé_B", 2.5, 4, "très <unk> bien"),
        ("Luc", 4, 5, "oui"),
        ("Zoé_B", 4, 5, "non"),
    ]


def score(times, *tiers):
    """An EXMARaLDA file. A tier is its speaker, its type, and the texts from each point to the next."""
    points = "".join(f'<tli id="T{n}" time="{"" if time is None else time}"/>' for n, time in enumerate(times))
    body = f"<common-timeline>{points}</common-timeline>"
    for speaker, kind, texts in tiers:
        events = (f'<event start="T{n}" end="T{n + 1}">{text}</event>' for n, text in enumerate(texts) if text)
        body += f'<tier id="{kind}" speaker="{speaker}" type="{kind}">{"".join(events)}</tier>'
    head = '<head><speaker id="S0"><abbreviation>ANA</abbreviation></speaker></head>'
    return f"<basic-transcription>{head}<basic-body>{body}</basic-body></basic-transcription>"


TIERS = [
    ("S0", "t", ["((0,5s)) So • geh", "t es. ", "Und ((lacht)) du? ", ""]),
    ("S0", "a", ["That is how", "", "And you?", ""]),
    ("BO", "t", ["", "[ja::] (.) ", "", "((unverständlich)) gut "]),
    ("BO", "d", ["nods", "", "", ""]),
]


def test_exmaralda_joins_events_into_utterances_between_points_that_have_times(turns):
    assert turns(".exb", score([1, None, 3, 4, None], *TIERS)) == [
        ("ANA", 1, 3, "So geht es."),
        ("BO", 1, 3, "ja"),
        ("ANA", 3, 4, "Und du?"),
        ("BO", 4, None, "<unk> gut"),
    ]


def test_exmaralda_without_times_is_one_text_in_order_and_cuts_no_word(turns):
    assert turns(".exb", score([None] * 5, *TIERS)) == [("talks", 0, None, "So geht es. ja Und du? <unk> gut")]
    interrupted = [("S0", "t", ["gu", "ten Tag "]), ("BO", "t", ["ja ", ""])]
    assert turns(".exb", score([None] * 3, *interrupted))[0][3] == "guten Tag ja"


def test_exmaralda_with_a_word_an_event_and_two_spellings_gives_the_first(turns):
    tiers = [("S0", "t", ["ich", "hab", "nix"]), ("S0", "t", ["ich", "habe", "nichts"])]
    assert turns(".exb", score([0, 1, 2, 3], *tiers)) == [("ANA", 0, 3, "ich hab nix")]
