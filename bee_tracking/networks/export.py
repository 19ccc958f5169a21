"""Turn a trained PyTorch network into a model file."""

import base64
import copy
import io
import logging
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from onnxruntime import quantization
from torch import nn

from bee_tracking.arrays import Array
from bee_tracking.networks.model_file import KIND_KEY, VERSION_KEY, WEIGHTS_KEY, ModelKind

_OPSET, _IR_VERSION = 17, 8  # What the oldest supported ONNX Runtime reads.
_INPUT = "input"
_BYTE_ZERO, _BYTE_STEP = 128, 1 / 64


def from_bytes(batch: Array) -> torch.Tensor:
    """What a network sees of uint8 (n, height, width, channels): -2 to 2, as (n, channels, height, width)."""
    return (torch.from_numpy(batch).float().permute(0, 3, 1, 2) - _BYTE_ZERO) * _BYTE_STEP


def export(
    network: nn.Module, example: torch.Tensor, kind: ModelKind, metadata: Mapping[str, str] | None = None
) -> bytes:
    """A model file in 32-bit floats. It takes (n, channels, height, width), of any n, height and width."""
    return _described(_graph(network, example), network, kind, metadata or {})


def export_8_bit(
    network: nn.Module, examples: Sequence[Array], kind: ModelKind, metadata: Mapping[str, str] | None = None
) -> bytes:
    """A model file that computes in 8-bit integers, which is about three times as fast.

    It takes the bytes that `from_bytes` takes. The `examples` are such batches, and set each layer's range.
    """
    batches = [from_bytes(batch).contiguous() for batch in examples]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.onnx")
        logging.disable(logging.WARNING)  # It advises steps that the export has already taken.
        try:
            quantization.quantize_static(
                _graph(network, batches[0]),
                path,
                _Examples(batches),
                quant_format=quantization.QuantFormat.QOperator,
                activation_type=quantization.QuantType.QUInt8,
                per_channel=True,
                reduce_range=True,  # Processors without VNNI would overflow on full 8-bit weights.
            )
        finally:
            logging.disable(logging.NOTSET)
        model = onnx.load(path)
    _take_bytes(model, examples[0].shape[-1])
    _double_by_copying(model)
    return _described(model, network, kind, metadata or {})


class _Examples:
    """Hands batches to ONNX Runtime's calibration."""

    def __init__(self, batches: Iterable[torch.Tensor]) -> None:
        self._feeds = ({_INPUT: batch.numpy()} for batch in batches)

    def get_next(self) -> dict[str, Array] | None:
        return next(self._feeds, None)


def _graph(network: nn.Module, example: torch.Tensor) -> onnx.ModelProto:
    stored, sizes = io.BytesIO(), {0: "n", 2: "height", 3: "width"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The newer exporter needs another package, and is far slower.
        torch.onnx.export(
            copy.deepcopy(network).eval(),
            (example,),
            stored,  # type: ignore[arg-type]
            input_names=[_INPUT],
            dynamic_axes={_INPUT: sizes},
            opset_version=_OPSET,
            dynamo=False,
        )
    return onnx.load_from_string(stored.getvalue())


def _take_bytes(model: onnx.ModelProto, channels: int) -> None:
    """Replace the rounding of the input to bytes by an input that is those bytes."""
    graph = model.graph
    first = next(node for node in graph.node if _INPUT in node.input)
    _, step, zero = first.input
    values: dict[str, Array] = {step: np.array(_BYTE_STEP, np.float32), zero: np.array(_BYTE_ZERO, np.uint8)}
    for tensor in graph.initializer:
        if tensor.name in values:
            tensor.CopyFrom(onnx.numpy_helper.from_array(values[tensor.name], tensor.name))
    first.CopyFrom(onnx.helper.make_node("Transpose", [_INPUT], list(first.output), perm=[0, 3, 1, 2]))
    shape: list[str | int] = ["n", "height", "width", channels]
    graph.input[0].CopyFrom(onnx.helper.make_tensor_value_info(_INPUT, onnx.TensorProto.UINT8, shape))


def _double_by_copying(model: onnx.ModelProto) -> None:
    """Replace each Resize, which in our networks doubles both sides, by two concatenations.

    ONNX Runtime resizes bytes one by one, and that took a sixth of the detector's time. It keeps the channels
    last anyway, so it drops the transpositions.
    """
    graph, make, nodes = model.graph, onnx.helper.make_node, []
    for node in graph.node:
        if node.op_type != "Resize":
            nodes.append(node)
            continue
        last, wide, tall, shape, factors, doubled, whole = (f"{node.output[0]}_{step}" for step in range(7))
        graph.initializer.append(onnx.numpy_helper.from_array(np.array([1, 2, 2, 1], np.int64), factors))
        nodes += [
            make("Transpose", node.input[:1], [last], perm=[0, 2, 3, 1]),
            make("Concat", [last, last], [wide], axis=3),
            make("Concat", [wide, wide], [tall], axis=2),
            make("Shape", [last], [shape]),
            make("Mul", [shape, factors], [doubled]),
            make("Reshape", [tall, doubled], [whole]),
            make("Transpose", [whole], node.output, perm=[0, 3, 1, 2]),
        ]
    del graph.node[:]
    graph.node.extend(nodes)


def _described(model: onnx.ModelProto, network: nn.Module, kind: ModelKind, more: Mapping[str, str]) -> bytes:
    weights = {
        name: values.numpy().astype(np.float16 if values.ndim > 1 else np.float32)
        for name, values in network.state_dict().items()
    }
    stored = io.BytesIO()
    np.savez_compressed(stored, **weights)
    own = {KIND_KEY: kind.name, VERSION_KEY: str(kind.version)}
    onnx.helper.set_model_props(
        model, {WEIGHTS_KEY: base64.b64encode(stored.getvalue()).decode(), **more, **own}
    )
    model.ir_version = _IR_VERSION
    used = {node.domain for node in model.graph.node}
    for unused in [opset for opset in model.opset_import if opset.domain not in used]:
        model.opset_import.remove(unused)
    return bytes(model.SerializeToString())
