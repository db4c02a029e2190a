import pytest


@pytest.mark.parametrize(
    "files",
    [
        {
            "ref.trn": "good morning to you (a_1)\nsit down (a_2)\n",
            "hyp.trn": "could morning to you (a_1)\nsit down (a_2)\n",
        },
        {
            "ref": "a_1 good morning to you\na_2 sit down\n",
            "hyp": "<s> could morning to you </s> (a_1 -44)\nsit down (a_2 -9)\n",
        },
        {"ref": "a_1 good morning to (uh)\na_2 sit (uh)\n", "hyp": "a_1 could morning to (uh)\na_2 sit (uh)\n"},
        {
            "ref.stm": "a A x 0 4 good morning to you\na B y 1 3 sit down\n",
            "hyp.ctm": "a A 0 1 could\na A 1 1 morning\na B 1 1 sit\na A 2 1 to\na B 2 1 down\na A 3 1 you\n",
        },
    ],
    ids=["trn", "one of each", "brackets that are no ids", "stm and ctm"],
)
def test_one_word_in_six_is_wrong_in_any_format(run, lay, files):
    ref, hyp = (lay(files) / name for name in files)
    run("score", ref=ref, hyp=hyp)
    assert run.metrics["error_rate"] == pytest.approx(100 / 6, abs=0.01)
