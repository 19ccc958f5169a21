import json

import pytest

BOXES = "".join(f"{frame},3,{10 * frame},20,30,10,1,1,1\n" for frame in range(1, 11))
CENTRES = "track_id,frame,u,v\n" + "".join(f"{k // 5},{k},{25 + 10 * k},25\n" for k in range(10))


@pytest.fixture
def evaluate(cli, tmp_path):
    def run(results, truth, *options):
        (tmp_path / "results").write_text(results)
        (tmp_path / "truth").write_text(truth)
        return cli("evaluate", tmp_path / "results", tmp_path / "truth", "--out", tmp_path / "out", *options)

    return run


@pytest.mark.parametrize(("results", "idf1"), [(BOXES, 1), (CENTRES, 0.5)])
def test_tracks_are_scored_against_a_mot_file(evaluate, tmp_path, results, idf1):
    assert f"IDF1             {idf1:.3f}" in evaluate(results, BOXES).out
    assert json.loads((tmp_path / "out/scores.json").read_text())["idf1"] == idf1


def test_a_radius_can_be_given(evaluate):
    assert "IDF1             1.000" in evaluate(CENTRES, CENTRES, "--radius", 2).out


@pytest.mark.parametrize(
    ("results", "truth", "message"),
    [
        (CENTRES, CENTRES, "--radius"),
        (BOXES + BOXES, BOXES, "ID 3 is in two places in frame 0"),
        (BOXES, "1,3,10\n", "not a MOT file"),
        (BOXES, "bee,frame,u,v\n", "holds no bees"),
    ],
)
def test_bad_input_is_named(evaluate, results, truth, message):
    outcome = evaluate(results, truth)
    assert outcome.status == 1
    assert message in outcome.err
