import csv
import json
import shutil

import cv2
import numpy as np
import pytest
from support.bee_pictures import assert_found, board, spread, with_bees

from bee_tracking.entrance.labels.exports import read_labels, write_labels
from bee_tracking.entrance.segmentation.learnt.close_ups import CloseUps
from bee_tracking.entrance.training.job import Trained


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def photograph(path, width, height, length, seed=0):
    bees = spread(9, width, height, seed)
    path.parent.mkdir(exist_ok=True, parents=True)
    cv2.imwrite(
        str(path), (with_bees(board(width, height), bees, length)[..., None] * (0.7, 0.9, 1)).astype(np.uint8)
    )
    return bees


def test_photos_of_any_sizes_are_each_taken_by_themselves(cli, tmp_path):
    small, large = tmp_path / "in" / "small.png", tmp_path / "in" / "large.jpg"
    truth = {small: (photograph(small, 220, 180, 20), 20), large: (photograph(large, 500, 600, 60), 60)}
    (tmp_path / "in" / "broken.jpg").write_bytes(b"no picture")
    outcome = cli("detect", tmp_path / "in", "--overlay", "--labels", "yolo", "--out", tmp_path / "out")
    assert "2 photos, 18 bees, 0 hornets" in outcome.out
    assert "broken.jpg is damaged" in outcome.err
    rows = rows_of(tmp_path / "out" / "detections.csv")
    for path, (bees, length) in truth.items():
        own = [row for row in rows if row["source"] == str(path)]
        assert_found({name: np.array([float(row[name]) for row in own]) for name in "uv"}, bees, length)
        assert {row["pollen"] == "" for row in own} == {path == small}
    assert cv2.imread(str(tmp_path / "out" / "overlays" / "large.jpg")).shape == (600, 500, 3)
    assert [len(photo.boxes) for photo in read_labels(tmp_path / "out" / "labels")] == [9, 9]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--model", "a.png"), "not a model file"),
        (("--labels", "xml"), "one of yolo, coco, voc"),
        (("gone",), "no such"),
    ],
)
def test_detect_refuses_bad_arguments_before_it_writes(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    photograph(tmp_path / "a.png", 100, 100, 15)
    outcome = cli("detect", "a.png", *arguments, "--out", "out")
    assert (outcome.status, cause in outcome.err, (tmp_path / "out").exists()) == (1, True, False)


def labelled_hive(folder, photos):
    lines = ["image,x0,y0,x1,y1,label"]
    for number in range(photos):
        bees = photograph(folder / "images" / f"{number}.png", 200, 200, 24, number)
        lines += [f"{number}.png,{u - 10},{v - 10},{u + 10},{v + 10},bee" for u, v, _ in bees]
    (folder / "boxes.csv").write_text("\n".join(lines))
    return folder


def test_a_trained_model_is_scored_on_photos_set_aside_and_then_used(cli, tmp_path):
    outcome = cli("train", labelled_hive(tmp_path / "hive", 10), "--steps", 3, "--out", tmp_path / "out")
    assert "Trained on 8 pictures, and scored on 2" in outcome.out
    info = json.loads((tmp_path / "out" / "run.json").read_text())
    assert [path[-5:] for path in info["set_aside"]] == ["8.png", "9.png"]
    assert min(info["before"]["f1"], info["after"]["f1"]) > 0.8
    model = tmp_path / "out" / "detector.onnx"
    assert (
        "9 bees"
        in cli("detect", tmp_path / "hive/images/9.png", "--model", model, "--out", tmp_path / "found").out
    )


@pytest.mark.parametrize(("network", "labels"), [("pollen", "nudi"), ("hornet", "hornets-sheet")])
def test_a_classifier_learns_from_labelled_photos(cli, data, tmp_path, network, labels):
    training = data / "hive-training"
    photos = read_labels(training / labels)
    rare = [photo for photo in photos if any(box.label == network for box in photo.boxes)]
    write_labels(photos[::40] + rare[-15:], tmp_path / "labels", "coco")
    (tmp_path / "crops").mkdir()
    for crop in sorted((training / "pollen-crops").iterdir())[::50]:
        shutil.copy(crop, tmp_path / "crops")
    job = ("train", tmp_path / "labels", "--crops", tmp_path / "crops", "--network", network, "--steps", 2)
    outcome = cli(*job, "--out", tmp_path / "out")
    assert outcome.status == 0, outcome.err
    assert "WORSE" in outcome.out, "two steps from nothing cannot match the shipped model"
    CloseUps.load(**{network: tmp_path / "out" / f"{network}.onnx"})


def test_a_verifier_is_trained_on_the_detectors_findings_and_then_used(cli, tmp_path):
    job = ("train", labelled_hive(tmp_path / "hive", 5), "--network", "verifier", "--steps", 2)
    outcome = cli(*job, "--out", tmp_path / "out")
    assert outcome.status == 0, outcome.err
    config, confidences = tmp_path / "own.yaml", []
    config.write_text(f"segmentation:\n  verifier_model: {tmp_path / 'out' / 'verifier.onnx'}")
    for options in ((), ("--config", config)):
        cli("detect", tmp_path / "hive/images/4.png", *options, "--out", tmp_path / "found", "--force")
        confidences.append([row["confidence"] for row in rows_of(tmp_path / "found" / "detections.csv")])
    assert len(confidences[0]) == 9 and confidences[0] != confidences[1]


def test_too_few_labels_are_refused(cli, tmp_path):
    assert "too few" in cli("train", labelled_hive(tmp_path, 2), "--out", tmp_path / "out").err


@pytest.mark.parametrize(("after", "warned"), [(0.7, True), (0.9, False)])
def test_a_worse_model_is_called_so(tmp_path, after, warned):
    assert ("WORSE" in " ".join(Trained(tmp_path, 8, 2, {"f1": 0.8}, {"f1": after}).lines())) == warned
