"""The keys of each command."""

import codecs
import re
from dataclasses import dataclass
from typing import Any, ClassVar

from ssa.errors import InputError
from ssa.settings.adaptation import SUPERVISIONS, AdaptationSettings, SupervisionSettings
from ssa.settings.features import FeatureSettings
from ssa.settings.keys import Settings, key
from ssa.settings.search import SearchSettings
from ssa.settings.selection import CRITERIA, SelectionSettings
from ssa.settings.training import Recipe

# The keys that name what a run reads.
INPUT_KEYS = (
    *("data", "lexicon", "orthography", "model", "profiles", "lm", "test", "partner", "pool"),
    *("trained_on", "references", "bank", "ref", "hyp", "utt2spk", "encoder", "corrections", "text", "template"),
    *("terms", "index"),
)
LIST_KEYS = ("lm", "partner", "corrections", "text", "terms")  # which may name several inputs
CACHE_KINDS = ("features", "encodings", "graphs", "labels", "models", "banks", "indexes", "corpora")  # its folders
USUAL_CACHE_LIMIT = 20  # gigabytes
NO_MODEL = "none"  # as the studio's model=
_LM = "an ARPA file, text, a word list, english, words, subwords, phones or syllables; several as [a,b]"
_PARTNER = "a recogniser such as whisper-small, another of our models, or a CTM or text; several as [a,b]"
_WORKERS = "share the work among so many jobs of hydra/launcher=slurm or joblib"
_CORRECTIONS = "the stretches.csv of `ssa select` once filled in, or its edited TextGrids or ELAN files"


@dataclass(kw_only=True)
class Command(Settings):
    main_keys: ClassVar[str] = ""  # those that most people need, which --help shows
    resumes: ClassVar[bool] = False  # whether it goes on in the out= of an earlier run, finished or not
    out: str | None = key(None, "the folder for the results; by default a new one under outputs/")
    overwrite: bool = key(False, "replace the results of an earlier run in out")
    device: str = key("auto", "where to compute: auto, cpu, cuda, or a card such as cuda:1")
    backend: str = key("auto", "which inner loops", choices=("auto", "cpu", "cuda", "reference"))
    seed: int = key(0, "of everything random", least=0, most=2**32)
    cache: str | None = key(None, "the folder for features and graphs; by default $SSA_CACHE or ~/.cache/ssa")
    cache_limit: float | None = key(None, f"gigabytes; by default $SSA_CACHE_LIMIT or {USUAL_CACHE_LIMIT}", least=0)
    label: str | None = key(None, "names the run in the report of a sweep")
    encoding: str | None = key(None, "the code page of text files that are not Unicode, such as cp1252")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"auto|cpu|cuda(:[0-9]+)?", self.device):
            raise InputError(
                f"device={self.device} is not known. Choose from auto, cpu, cuda, cuda:0, cuda:1 and so on."
            )
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            cure = "What Windows calls ANSI is cp1252 in western Europe and the Americas."
            raise InputError(f"encoding={self.encoding} is not known. {cure}") from None


@dataclass(kw_only=True)
class CorpusCommand(Command):
    data: str = key("demo", "a corpus: a folder, a table, an audio file, or demo, an4 or mini-librispeech")
    part: str | None = key(None, "which part of a divided corpus; by default train for training, else test")
    speakers: str | None = key(None, "use only these speakers, joined by +")
    tiers: str | None = key(None, "which tiers of TextGrids and ELAN files are speech, joined by +; * is any text")
    lexicon: str | None = key(None, "a pronunciation file, english, espeak or graphemes; by default the corpus's own")
    language: str | None = key(None, "such as cs or ja, for its pronunciations and numbers; by default English or none")
    orthography: str | None = key(
        None, "a table of letters and phones, an edited alphabet.csv, or epitran:CODE or g2p:CODE"
    )
    encoder: str | None = key(None, "a pretrained one to train on, such as whisper-base; or where a model's own is")


@dataclass(kw_only=True)
class ModelCommand(CorpusCommand):
    model: str | None = key(None, "the out of `ssa train` or `ssa export`, english or english-mfcc; by default english")


@dataclass(kw_only=True)
class ArchiveCommand(ModelCommand):
    """One that puts a finished model to work on much speech."""

    workers: int | None = key(None, _WORKERS, least=1, most=10_000)
    cache_layers: bool = key(False, "keep all of the encoder's frames, which later models need not compute again")


@dataclass(kw_only=True)
class Train(CorpusCommand, SupervisionSettings):
    """Train a model, from a flat start or from another model's alignments.

    ssa train data=mine/ encoder=w2v-bert-2.0 text=stories.txt test=held_out/ out=model
    ssa train data=two_minutes/ language=cs encoder=whisper-base model=english out=model
    ssa train data=untranscribed/ language=cs encoder=whisper-base partner=whisper-small out=model
    ssa train data=corpus/ lexicon=words.dict recipe=sat out=model
    torchrun --nproc-per-node 4 train.py data=corpus/ recipe=tri out=model
    """

    main_keys = (
        "data language orthography lexicon encoder model recipe features supervision partner corrections text test"
    )
    text: Any = key(None, "more writing in the language, or a word list, for the language model; several as [a,b]")
    test: str | None = key(None, "other transcribed speech, on which the new model is scored")
    minutes: float | None = key(None, "train on a random share of the transcribed speech, of this length", least=0.01)
    model: str | None = key(None, "start from the alignments of this one, such as english; by default, flat")
    recipe: Recipe = key(Recipe, "mono, tri, sat, mmi, syllable, discrete, encoder, network, adapters, or a YAML file")
    features: FeatureSettings = key(FeatureSettings, "mfcc39, mfcc38 or mfcc25")
    supervision: str = key("transcripts", "auto also learns from speech without transcripts", choices=SUPERVISIONS)
    partner: Any = key(None, f"{_PARTNER}. It implies supervision=auto")
    corrections: Any = key(None, f"{_CORRECTIONS}. It implies supervision=auto")
    lm: Any = key(None, "to recognise the speech without transcripts with: an ARPA file, text or english")
    iterations: int = key(1, "how often to label that speech and train again", least=1, most=100)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.supervision == "transcripts" and (self.partner or self.corrections):
            self.supervision = "auto"


@dataclass(kw_only=True)
class RecognizingCommand(ArchiveCommand):
    lm: Any = key(None, f"{_LM}; by default the corpus's own, or else the model's")
    profiles: str | None = key(None, "the out of `ssa adapt`")
    partner: Any = key(None, f"to vote with: {_PARTNER}")
    formats: Any = key(None, "also write txt, eaf, TextGrid, srt, vtt, json or rttm; several as [eaf,srt] or eaf+srt")
    template: str | None = key(None, "an ELAN template, ELAN file or TextGrid whose tiers new recordings get")
    search: SearchSettings = key(SearchSettings, "")


@dataclass(kw_only=True)
class Transcribe(RecognizingCommand):
    """Find who says what in whole recordings, adapting to each speaker on the way.

    ssa transcribe data=interview.mp3
    ssa transcribe data=recordings/ model=model formats=eaf template=project.etf
    ssa transcribe data=meeting.wav num_speakers=4 formats=[srt,json]
    """

    main_keys = "data model num_speakers formats template lm profiles"
    num_speakers: int | None = key(None, "how many speak in each recording; by default it is found", least=1, most=50)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.partner and self.num_speakers:
            raise InputError("With partner=, speakers are not looked for. Leave out partner= or num_speakers=.")


@dataclass(kw_only=True)
class Decode(RecognizingCommand):
    """Recognise speech, and score it where there are transcripts.

    ssa decode data=lecture.mp3 lm=[english,names.txt]
    ssa decode data=anna/ profiles=for_anna partner=whisper-small
    ssa decode model=model data=test/ lm=lm.arpa.gz
    ssa decode model=model data=lecture.mp3 profiles=adapted out=decoded
    """

    main_keys = "data model lm profiles partner lexicon speakers tune formats"
    tune: bool = key(False, "also score the lattices under other LM weights and penalties, in tuning.csv")


@dataclass(kw_only=True)
class Align(ArchiveCommand):
    """Find the times of the words and phones of transcripts.

    ssa align data=interview.mp3
    ssa align data=czech/ language=cs
    ssa align model=model data=recordings/ out=aligned
    """

    main_keys = "data model profiles lexicon language speakers segments formats"
    profiles: str | None = key(None, "the out of `ssa adapt`")
    segments: bool = key(False, "also write the stretches that fit, as a corpus of sentence-sized utterances")
    formats: Any = key(None, "also write srt, vtt, json, eaf, rttm or txt; several as [srt,json] or srt+json")


@dataclass(kw_only=True)
class Find(ArchiveCommand):
    """Find where words are said in recordings that have no transcript. The recordings are recognised only once.

    ssa find data=archive/ model=model terms=words.txt
    ssa find data=archive/ model=model index=archive.index terms=[mwána,*bvúr*,story.wav@12.3-12.9]
    ssa find data=archive.index model=model terms=words.txt formats=eaf
    """

    main_keys = "data model terms index threshold formats speakers"
    data: str = key("", "the recordings, or the folder of their index")
    terms: Any = key(None, "words, phrases, *parts* or recordings: a file with one a line, or [a,b]; none only indexes")
    index: str | None = key(None, "the folder in which the index is kept; by default, it is in the cache")
    threshold: float | None = key(None, "the least score of a hit; by default it suits each term", least=0.01, most=1)
    formats: Any = key(None, "also write the hits as tiers: eaf, TextGrid or both")
    lm: Any = key(None, "to recognise new recordings with: an ARPA file, text or english; by default the model's")
    profiles: str | None = key(None, "the out of `ssa adapt`")
    search: SearchSettings = key(SearchSettings, "")


@dataclass(kw_only=True)
class AdaptingCommand(ModelCommand, AdaptationSettings):
    test: Any = key(None, "a corpus, a number of utterances a speaker to hold out, or same")
    corrections: Any = key(None, _CORRECTIONS)
    search: SearchSettings = key(SearchSettings, "")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.test, str | None) and (type(self.test) is not int or self.test < 1):
            raise InputError(f"test={self.test} makes no sense. Give a corpus, a whole number from 1, or same.")


@dataclass(kw_only=True)
class Adapt(AdaptingCommand, SupervisionSettings):
    """Adapt a model to each speaker of a corpus.

    ssa adapt data=anna/ out=adapted
    ssa adapt data=untranscribed/ supervision=vote partner=whisper-small out=adapted
    ssa adapt model=model data=speakers/ method=mllr+map utterances=10 test=20 lm=phones
    ssa adapt model=a partner=b data=lecture.mp3 supervision=agreement iterations=3 test=same
    """

    main_keys = "data model method supervision partner corrections references utterances test lm"
    lm: Any = key(None, f"{_LM}; by default the corpus's own, or else the model's")
    utterances: int | None = key(None, "adapt on each speaker's first so many", least=1)
    shuffle: bool = key(False, "take utterances= and test= in an order drawn from the seed, not by id")
    partner: Any = key(None, _PARTNER)
    references: str | None = key(None, "a corpus of other speakers, for generate, normalize, pdf-map and auto")
    reference_speakers: str | None = key(None, "use only these of them, joined by +")
    unseen_text: bool = key(False, "leave out references that have the text of a test utterance")
    bank: str | None = key(None, "the folder in which the bank is saved, or found; by default in the cache")
    export: bool = key(False, "generate: also write the generated features as Kaldi archives")
    recipe: Recipe = key(Recipe, "without model=, one is trained on the references with this")
    features: FeatureSettings = key(FeatureSettings, "and on these")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.supervision == "transcripts" and self.corrections:
            self.supervision = "auto"


@dataclass(kw_only=True)
class Select(AdaptingCommand, SelectionSettings):
    """Choose what is most worth recording, correcting or training on. On a transcribed corpus, simulate that.

    ssa select purpose=model data=archive/ encoder=w2v-bert-2.0 seconds=600 out=first_minutes
    ssa select purpose=model data=archive/ model=model corrections=first_minutes seconds=600 out=next
    ssa select purpose=transcript data=untranscribed/ seconds=600 out=to_correct
    ssa select target=training criterion=match data=sample/ pool=large_corpus/ seconds=1800
    ssa select model=model data=first_recordings/ pool=sentences.txt size=15 out=next
    ssa select -m model=model data=speakers/ seconds=30,60,120 criterion=gain,kld,random seed=0,1,2
    """

    main_keys = "data purpose model encoder pool size seconds criterion target corrections partner"
    pool: str | None = key(None, "a file with a sentence a line; for a training set, also a corpus of recordings")
    target: str = key("speaker", "what the speech is for", choices=("speaker", "training", "corrections"))
    purpose: str | None = key(
        None, "of corrections: a right transcript, or a better model", choices=("transcript", "model")
    )
    criterion: str = key(
        "auto", "doubt for a transcript, coverage for a model, and else kld", choices=("auto", *CRITERIA)
    )
    partner: Any = key(None, f"corrections: to vote on the drafts with, {_PARTNER}")
    lm: Any = key(None, f"{_LM}; by default phones for scoring, and words for recognising a pool")
    probe: int = key(5, "simulation: utterances a speaker on which the errors are found", least=1)
    mode: str = key("batch", "sequential finds the errors again after adapting", choices=("batch", "sequential"))
    trained_on: str | None = key(None, "training set: the corpus that the model was trained on")
    pool_text: str | None = key(
        None, "training set: by default transcripts if all have one", choices=("transcripts", "recognized")
    )
    uncertain: float = key(
        1.0, "training set: choose within this least confident share of a recognised pool", least=0.01, most=1
    )
    initial_share: float = key(
        0.1, "training simulation: the share of the corpus in Data A, and in Data E", least=0, most=0.5
    )
    blocks: int = key(3, "training simulation: how often the errors are found anew", least=1)
    rounds: int = key(1, "simulation of corrections: in how many rounds the budget is spent", least=1, most=100)
    supervision: str = key(
        "auto", "there, transcripts leaves the rest of the speech unused", choices=("auto", "transcripts")
    )
    recipe: Recipe = key(Recipe, "training simulation: of the models that are scored")
    features: FeatureSettings = key(FeatureSettings, "training simulation: their features")
    workers: int | None = key(None, _WORKERS, least=1, most=10_000)
    unlisted: ClassVar[tuple[str, ...]] = ("generate", "spectral")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target == "speaker" and not self.pool and (self.purpose or self.criterion == "coverage"):
            self.target = "corrections"
        correcting = self.target == "corrections"
        if self.purpose and not correcting:
            raise InputError("purpose= chooses stretches within data=. Leave out pool= and target=.")
        if correcting and not self.purpose:
            self.purpose = "model" if self.criterion == "coverage" else "transcript"
        if self.criterion == "auto":
            self.criterion = {"transcript": "doubt", "model": "coverage", None: "kld"}[self.purpose]
        if not correcting and (self.partner or self.corrections):
            raise InputError("partner= and corrections= have no use here without target=corrections. Add that.")
        if correcting and (self.pool or self.unit or self.criterion == "match"):
            raise InputError("target=corrections chooses within data=. Leave out pool=, unit= and criterion=match.")


@dataclass(kw_only=True)
class Studio(ModelCommand, AdaptationSettings):
    """Transcribe recordings, or enrol a speaker, in the browser. The same command goes on where it stopped.

    ssa studio data=interviews/ model=model
    ssa studio data=interviews/ model=none
    ssa studio data=anna pool=sentences.txt out=for_anna
    """

    main_keys = "data model language num_speakers pool lm speakers port browser"
    resumes = True
    data: str = key("", "the folder of recordings; for enrolment, the speaker's folder, which may be new")
    model: str | None = key(None, f"the out of `ssa train`, english, or {NO_MODEL} to start from empty turns")
    num_speakers: int | None = key(None, "how many speak in each recording; by default it is found", least=1, most=50)
    pool: str | None = key(None, "a file with a sentence a line, to read from")
    lm: Any = key(None, "for drafts and free speech: an ARPA file, text or english; by default the model's")
    port: int | None = key(None, "on 127.0.0.1; by default 8765, or any that is free", least=0, most=65535)
    browser: bool = key(True, "open the page in the browser")
    search: SearchSettings = key(SearchSettings, "")
    unlisted: ClassVar[tuple[str, ...]] = ("generate", "spectral")


@dataclass(kw_only=True)
class Score(Command):
    """Count errors between two files. Each has lines of `utterance-id token token ...`, or is trn, STM or CTM.

    ssa score ref=decoded/ref.txt hyp=decoded/hyp.txt
    """

    main_keys = "ref hyp utt2spk costs ignore_case"
    ref: str | None = key(None, "the references")
    hyp: str | None = key(None, "the hypotheses")
    utt2spk: str | None = key(None, "each id's speaker; by default the file beside ref, or else each id's first part")
    costs: str = key(
        "minimal", "align for the fewest errors as Kaldi does, or as sclite does", choices=("minimal", "sclite")
    )
    ignore_case: bool = key(True, "turn this off for phone alphabets in which case matters")


@dataclass(kw_only=True)
class Check(CorpusCommand):
    """Find all that is wrong with a corpus, before any training. Ends with status 2 if anything cannot be used.

    ssa check data=recordings/ lexicon=words.dict
    ssa check data=anna/ model=model
    """

    main_keys = "data model lexicon language orthography encoding"
    model: str | None = key(None, "one that also finds misspelled words; by default a quick one is trained")


@dataclass(kw_only=True)
class Export(Command):
    """Write a model with its encoder as one file, which works with no network.

    ssa export model=model out=my-language.ssa
    ssa export model=model profiles=adapted licence="CC BY-NC 4.0" out=my-language.ssa
    """

    main_keys = "model profiles lm licence"
    out: str | None = key(None, "the file to write, whose name ends in .ssa")
    model: str | None = key(None, "the out of `ssa train`, english or english-mfcc")
    profiles: str | None = key(None, "the out of `ssa adapt`")
    lm: Any = key(None, "a language model to keep with it, as for `ssa decode`")
    encoder: str | None = key(None, "where the model's own encoder is, if it has moved")
    licence: str | None = key(None, "the terms on which others may use the model, for its card")


@dataclass(kw_only=True)
class Demo(Command):
    """Train, select, adapt and report, on a built-in corpus of synthetic speech.

    ssa demo
    """


@dataclass(kw_only=True)
class Cache(Command):
    """Show what the cache holds, or clear it. What running jobs are using is kept.

    ssa cache
    ssa cache clear=encodings
    ssa cache cache_limit=5
    """

    main_keys = "clear cache cache_limit"
    clear: str | None = key(None, "what to remove", choices=("all", *CACHE_KINDS))


COMMANDS: dict[str, type[Command]] = {
    command.__name__.lower(): command
    for command in (Check, Train, Transcribe, Decode, Align, Find, Adapt, Select, Studio, Score, Export, Demo, Cache)
}
