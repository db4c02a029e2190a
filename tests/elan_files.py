"""An ELAN file as a field linguist keeps one, and checks of what we make of it."""

from html import escape
from itertools import count, groupby, pairwise
from xml.etree import ElementTree

ORDER = ["LICENSE", "HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT"]
ORDER += ["CONTROLLED_VOCABULARY", "LEXICON_REF", "REF_LINK_SET", "EXTERNAL_REF"]
_DOCUMENT = """<?xml version="1.0" encoding="UTF-8"?>
<ANNOTATION_DOCUMENT AUTHOR="" DATE="2020-02-02T10:00:00+01:00" FORMAT="3.0" VERSION="3.0"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="EAFv3.0.xsd">
<LICENSE LICENSE_URL="terms.txt">Ask first</LICENSE>
<HEADER MEDIA_FILE="" TIME_UNITS="milliseconds">
<MEDIA_DESCRIPTOR MEDIA_URL="file:///D:/field work/camera.mp4" MIME_TYPE="video/mp4" TIME_ORIGIN="7000"/>
<MEDIA_DESCRIPTOR MEDIA_URL="file:///D:/field work/talk.wav" RELATIVE_MEDIA_URL="./talk.wav" MIME_TYPE="audio/x-wav"
    TIME_ORIGIN="{origin}"/>
<PROPERTY NAME="URN">urn:the-first-recording</PROPERTY><PROPERTY NAME="lastUsedAnnotationId">900</PROPERTY>
</HEADER>
<TIME_ORDER>{slots}</TIME_ORDER>
<!-- checked up to here -->
{tiers}
<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="reference" TIME_ALIGNABLE="true"/>
<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="text" TIME_ALIGNABLE="false" CONSTRAINTS="Symbolic_Association"/>
<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="parts" TIME_ALIGNABLE="false" CONSTRAINTS="Symbolic_Subdivision"/>
<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="included" TIME_ALIGNABLE="true" CONTROLLED_VOCABULARY_REF="hands"/>
<LOCALE LANGUAGE_CODE="en"/><LANGUAGE LANG_ID="und"/>
<CONSTRAINT STEREOTYPE="Symbolic_Association" DESCRIPTION="one"/>
<CONSTRAINT STEREOTYPE="Symbolic_Subdivision" DESCRIPTION="several"/>
<CONTROLLED_VOCABULARY CV_ID="hands">
<CV_ENTRY_ML CVE_ID="c1"><CVE_VALUE LANG_REF="und">pointing left</CVE_VALUE></CV_ENTRY_ML>
</CONTROLLED_VOCABULARY>
</ANNOTATION_DOCUMENT>
"""
TRANSLATION = "e\u0301 <so> &\r\n that"  # it is neither composed nor plain


def project(cues, origin=0):
    """`cues` are {speaker: [(start, end, text)]}, in the audio's seconds. Under a text of None, `tx` has nothing."""
    times, tiers, numbers = {}, {}, count(1)

    def add(tier, text, *, span=None, **attributes):
        name, tag = f"a{next(numbers)}", "ALIGNABLE_ANNOTATION" if span else "REF_ANNOTATION"
        for side, time in enumerate(span or (), 1):
            times[slot := f"ts{len(times) + 1}"] = round(1000 * time) - origin
            attributes[f"TIME_SLOT_REF{side}"] = slot
        written = "".join(f' {key}="{value}"' for key, value in attributes.items() if value)
        value = f"<ANNOTATION_VALUE>{escape(text).replace(chr(13), '&#13;')}</ANNOTATION_VALUE>"
        tiers[tier] += f'<ANNOTATION><{tag} ANNOTATION_ID="{name}"{written}>{value}</{tag}></ANNOTATION>\n'
        return name

    for speaker, own in cues.items():
        ref, tx, ft, wd = (f"{kind}@{speaker}" for kind in ("ref", "tx", "ft", "wd"))
        for name, kind, parent in ((ref, "reference", ""), (tx, "text", ref), (ft, "text", tx), (wd, "parts", tx)):
            below = f' PARENT_REF="{parent}"' * bool(parent)
            tiers[name] = f'<TIER TIER_ID="{name}" LINGUISTIC_TYPE_REF="{kind}" PARTICIPANT="{speaker}"{below}>\n'
        for number, (start, end, text) in enumerate(own):
            above, word = add(ref, f"talk.{number}", span=(start, end)), None
            said = text is not None and add(tx, text, ANNOTATION_REF=above)
            if text:
                add(ft, TRANSLATION, ANNOTATION_REF=said)
            for part in (text or "").split():
                word = add(wd, part, ANNOTATION_REF=said, PREVIOUS_ANNOTATION=word)
    tiers["right hand"] = '<TIER TIER_ID="right hand" LINGUISTIC_TYPE_REF="included">'
    add("right hand", "pointing left", span=(1 + origin / 1000, 2 + origin / 1000), CVE_REF="c1")
    slots = "".join(f'<TIME_SLOT TIME_SLOT_ID="{s}" TIME_VALUE="{times[s]}"/>' for s in sorted(times, key=times.get))
    return _DOCUMENT.format(origin=origin, slots=slots, tiers="".join(f"{tier}</TIER>\n" for tier in tiers.values()))


def parsed(path):
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    return ElementTree.parse(path, parser).getroot()


def _is_kept(old, new):
    """Is `new` all that `old` is, in the same order, but for more children and a value that was blank?"""
    is_counter = old.get("NAME") == "lastUsedAnnotationId"
    later = iter(new)
    return (
        (old.tag, old.attrib) == (new.tag, new.attrib)
        and (old.text == new.text or not (old.text or "").strip() or is_counter)
        and all(any(_is_kept(child, other) for other in later) for child in old)
    )


def assert_intact(original, copy):
    assert _is_kept(parsed(original), parsed(copy))
    assert_valid(copy)


def assert_valid(path):
    """By the order and the keys of ELAN's schema, and by the constraints that ELAN itself adds."""
    root = ElementTree.parse(path).getroot()
    tags = [tag for tag, _ in groupby(child.tag for child in root)]
    assert tags == sorted(set(tags), key=ORDER.index)
    for key in ("TIER_ID", "LINGUISTIC_TYPE_ID", "TIME_SLOT_ID", "ANNOTATION_ID", "STEREOTYPE"):
        names = [element.get(key) for element in root.iterfind(f".//*[@{key}]")]
        assert len(names) == len(set(names)), key
    times = {slot.get("TIME_SLOT_ID"): int(slot.get("TIME_VALUE")) for slot in root.iter("TIME_SLOT")}
    assert list(times.values()) == sorted(times.values()) and min(times.values(), default=0) >= 0
    types = {kind.get("LINGUISTIC_TYPE_ID"): kind.get("CONSTRAINTS") for kind in root.iter("LINGUISTIC_TYPE")}
    assert {*types.values()} <= {None, *(constraint.get("STEREOTYPE") for constraint in root.iter("CONSTRAINT"))}
    tiers = {tier.get("TIER_ID"): tier.findall("ANNOTATION/*") for tier in root.iter("TIER")}
    last = int(root.findtext("HEADER/PROPERTY[@NAME='lastUsedAnnotationId']", 0))
    assert all(int(own.get("ANNOTATION_ID")[1:]) <= last for tier in tiers.values() for own in tier)

    def spans(name):
        return [(times[own.get("TIME_SLOT_REF1")], times[own.get("TIME_SLOT_REF2")]) for own in tiers[name]]

    for tier in root.iter("TIER"):
        name, parent, constraint = tier.get("TIER_ID"), tier.get("PARENT_REF"), types[tier.get("LINGUISTIC_TYPE_REF")]
        assert bool(parent) == bool(constraint)
        if constraint and constraint.startswith("Symbolic"):
            above = [own.attrib["ANNOTATION_REF"] for own in tiers[name]]
            assert {*above} <= {own.get("ANNOTATION_ID") for own in tiers[parent]}
            assert constraint == "Symbolic_Subdivision" or len(above) == len({*above})
            continue
        assert all(a < b for a, b in spans(name)) and all(a[1] <= b[0] for a, b in pairwise(spans(name))), name
        for start, end in spans(name) if parent else ():
            assert any(first <= start and end <= last for first, last in spans(parent)), name
