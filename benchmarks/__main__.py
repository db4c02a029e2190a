"""python -m benchmarks CORPORA OUT [NAME ...]"""

import os
import sys
from importlib import import_module
from pathlib import Path

FOLDERS = {
    "speed": "recipes scale selection adaptation gpu release start_up device_work encoder_speed long_recordings"
    " large_lm enrolment encoding unheard_training long_conversations studio finding_speed"
    " transcribing workers encoder_device_work",
    "peers": "kaldi sphinx front_end fine_tuning diarizers",
    "accuracy": "archive active_training rest_of_archive passing_over"
    " new_language other_encoders english learners faults boundaries long_training ready_recognition"
    " other_language japanese tones unheard_language unheard_hour unheard_voice votes untranscribed corrections"
    " matching reading speakers voice_names conversations english_conversations first_takes"
    " finding proofreading elision rounding teaching",
    "calibration": "vote_weights word_score error_chances search_weights model_sizes keyword_weights suspect_weights",
}
MODULES = {name: f"benchmarks.{folder}.{name}" for folder, names in FOLDERS.items() for name in names.split()}


def main(corpora: str, out: str, *names: str) -> None:
    if unknown := [name for name in names if name not in MODULES]:
        raise SystemExit(f"There is no benchmark named {unknown[0]}. Choose from: {', '.join(MODULES)}.")
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    from benchmarks.bench import Bench, as_tables
    from ssa.reports.terminal import show

    bench = Bench(Path(corpora).resolve(), Path(out).resolve())
    bench.out.mkdir(parents=True, exist_ok=True)
    for name in names or MODULES:
        for number, table in enumerate(as_tables(name, import_module(MODULES[name]).measure(bench)), 1):
            show(table)
            table.write_csv(bench.out / (f"{name}.csv" if number == 1 else f"{name}-{number}.csv"))


if __name__ == "__main__":
    main(*sys.argv[1:])
