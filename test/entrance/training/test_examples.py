import numpy as np
import pytest

from bee_tracking.entrance.labels.exports import read_labels
from bee_tracking.entrance.segmentation.learnt.detector import Detector, distinct, peaks
from bee_tracking.entrance.training import batches
from bee_tracking.entrance.training.composites import Composer
from bee_tracking.entrance.training.example import OUTLINED, SIDE, Example
from bee_tracking.entrance.training.material import gather
from bee_tracking.sources.images import list_images


@pytest.mark.parametrize("way", range(8))
def test_a_mirrored_examples_right_answer_decodes_to_the_bee_in_its_image(way):
    image = np.zeros((SIDE, SIDE, 3), np.uint8)
    image[40, 100] = image[46, 108] = 255  # Her centre, and a point on her axis.
    insects = np.array([[100, 40, 26, 10, np.arctan2(6, 8), 0, OUTLINED]], float)
    example = batches._mirrored(Example(image, None, insects, np.ones((SIDE, SIDE), np.uint8), 26), way)
    heat, shape = np.zeros((80, 80), np.float32), np.zeros((2, 5, 40, 40), np.float32)
    batches._mark(example.insects, heat, np.ones_like(heat), *shape)
    logits = (
        np.log((heat + 1e-4) / (1.0001 - heat)).reshape(40, 2, 40, 2).transpose(0, 2, 1, 3).reshape(40, 40, 4)
    )
    (bee,) = distinct(peaks(np.dstack([logits, shape[0].transpose(1, 2, 0)]).astype(np.float32)))
    marks = np.argwhere(example.image[..., 0])[:, ::-1] - (bee["u"], bee["v"])
    centre, ahead = marks[np.argsort(np.hypot(*marks.T))]
    assert np.hypot(*centre) < 0.5
    assert abs(np.sin(np.arctan2(*ahead[::-1]) - bee["angle"])) < 0.1
    assert (bee["major"], bee["minor"]) == pytest.approx((26, 10), rel=0.01)


def test_the_shipped_model_finds_most_bees_of_made_up_examples(data):
    """This holds the examples, their labels and the model's input together."""
    folder, rng = data / "hive-training", np.random.default_rng(0)
    crops, textures = (
        list_images(folder / "pollen-crops")[::20],
        list_images(folder / "backgrounds/images")[:10],
    )
    material = gather([read_labels(folder / "beepose")[:8]], crops, [textures])
    source, found, wanted = batches.Batches(Composer(material, 0.3, rng), rng), 0, 0
    for batch in (source.draw() for _ in range(3)):
        for cells, heat in zip(batch.inputs, batch.heat, strict=True):
            bees = Detector.load().find(cells)
            found += (heat[(bees["v"] / 2).astype(int), (bees["u"] / 2).astype(int)] > 0.3).sum()
            around = np.max(
                [np.roll(heat, step, (0, 1)) for step in np.argwhere(np.ones((3, 3))) - 1], axis=0
            )
            wanted += ((heat == around) & (heat > 0.6)).sum()
    assert found > 0.7 * wanted > 50
