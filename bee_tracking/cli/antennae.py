"""`bee-tracking antennae`, and its commands `train`, `evaluate` and `simulate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from bee_tracking.cli.common import Config, Force, Fps, Out, Overlay, Seed, announce_timing, progress
from bee_tracking.cli.input_options import Start, Timezone, Topic

if TYPE_CHECKING:
    from bee_tracking.antennae.settings import AntennaeSettings

Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A video, a bag or a folder of images.")]
Labels = Annotated[Path, typer.Argument(metavar="LABELS", help="A table of tips: frame, part, x, y.")]
Head = Annotated[
    str | None, typer.Option(metavar="X,Y,X,Y", help="The head's centre, then its mouth. By default found.")
]
Model = Annotated[Path | None, typer.Option(help="A classifier from `antennae train`.")]
Method = Annotated[str | None, typer.Option(help="The labelling: joint (the default) or paper.")]
Without = Annotated[
    list[str] | None, typer.Option(metavar="LEVEL", help="Switch off a level: object, frame or temporal.")
]

_DETECTING = ("trials", "detection")
"""The parameters that decide which blobs are found."""


class _TrackByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        is_named = not args or args[0] in (*self.commands, "--help")
        return super().parse_args(ctx, args if is_named else ["track", *args])


command = typer.Typer(
    cls=_TrackByDefault,
    no_args_is_help=True,
    help="Track a harnessed bee's antennae and mouthparts, and score its trials.\n\n"
    "`antennae INPUT [--fps N] [--out DIR]` is short for `antennae track INPUT`.",
)


@command.command()
def track(
    recording: Input,
    head: Head = None,
    led: Annotated[
        str | None, typer.Option(metavar="X,Y", help="The stimulus LED. By default found.")
    ] = None,
    reward_at: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds from the start of the stimulus to the sugar.")
    ] = None,
    protocol: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Each trial's bee, odour, rewarded and group.")
    ] = None,
    bees: Annotated[
        int | None, typer.Option(help="How many bees take turns, if there is no protocol.")
    ] = None,
    method: Method = None,
    without: Without = None,
    model: Model = None,
    config: Config = None,
    overlay: Overlay = False,
    out: Out = None,
    force: Force = False,
    fps: Fps = None,
    start: Start = "",
    timezone: Timezone = "",
    topic: Topic = "",
) -> None:
    """Find the trials of a recording, track the tips, and score the proboscis extensions."""
    from bee_tracking.antennae.pipeline import REPORT_FILE, score_conditioning
    from bee_tracking.errors import InputError
    from bee_tracking.sources.opening import open_source

    if reward_at is not None and reward_at <= 0:
        raise InputError("--reward-at: must be above 0; a response is scored between the odour and the sugar")
    flags = {"trials.head": head, "trials.led": led, "labelling.method": method, "labelling.model": model}
    plan = {"response.reward_at": reward_at, "response.protocol": protocol, "response.bees": bees}
    settings = _settings(config, flags | plan, without)
    with open_source(recording, fps=fps, start=start, timezone=timezone, topic=topic, colour=True) as source:
        announce_timing(source)
        folder, scores = score_conditioning(
            source,
            recording,
            settings,
            out,
            force=force,
            overlay=overlay,
            progress=lambda _: progress(
                source.frames(keep_planes=True, needs_bgr=False), "Tracking", source.length
            ),
        )
    counts = {
        "Trials": len(scores),
        "skipped": sum(not score.trial.head for score in scores),
        "with an extension": sum(bool(score.trial.extensions) for score in scores),
    }
    if any(score.trial.stimuli for score in scores):
        counts["responses to the odour"] = sum(bool(score.conditioned.responded) for score in scores)
    if any(score.unconditioned.responded is not None for score in scores):
        counts["to the sugar"] = sum(bool(score.unconditioned.responded) for score in scores)
    typer.echo(", ".join(f"{name}: {count}" for name, count in counts.items()))
    typer.echo(folder / REPORT_FILE)


@command.command()
def train(
    recording: Input,
    labels: Labels,
    head: Head = None,
    config: Config = None,
    out: Out = None,
    force: Force = False,
    fps: Fps = None,
    start: Start = "",
    timezone: Timezone = "",
    topic: Topic = "",
) -> None:
    """Fit the classifier to your own labels. Pass the result to --model."""
    from bee_tracking.antennae.evaluation.scoring import read_labels
    from bee_tracking.antennae.parts import AppendageKind
    from bee_tracking.antennae.tracking.classifier import FEWEST_EXAMPLES, FILE_NAME, fit_classifier
    from bee_tracking.antennae.tracking.session import ConditioningSession
    from bee_tracking.antennae.training.examples import examples
    from bee_tracking.errors import InputError
    from bee_tracking.files.output import output_folder
    from bee_tracking.sources.opening import open_source

    settings = _settings(config, {"trials.head": head}, used=_DETECTING)
    truth, session = read_labels(labels), ConditioningSession(settings)
    with (
        open_source(recording, fps=fps, start=start, timezone=timezone, topic=topic) as source,
        output_folder(out, "antennae train", force, writes=[FILE_NAME], inputs=[recording, labels]) as run,
    ):
        announce_timing(source)
        run.info["timing"] = source.timing.describe()
        features, kinds = examples(session.run(progress(source, "Training", source.length)), truth)
        counts = {kind.name.lower(): int((kinds == kind).sum()) for kind in AppendageKind}
        if max(counts.values()) < FEWEST_EXAMPLES:
            raise InputError(
                f"{labels}: only {len(kinds)} labels lie at a tip in {recording}; label at least "
                f"{FEWEST_EXAMPLES} of a kind, in pixels, and count frames from 0"
            )
        fit_classifier(features, kinds).save(run.path / FILE_NAME)
        run.info.update(
            input=recording.resolve(),
            labels=labels.resolve(),
            examples=counts,
            parameters=settings.model_dump(),
        )
    for kind, count in counts.items():
        typer.echo(
            f"{kind}: {count} examples"
            + (", too few to replace the default" if count < FEWEST_EXAMPLES else "")
        )
    typer.echo(run.path / FILE_NAME)


@command.command()
def evaluate(
    recording: Input,
    labels: Labels,
    head: Head = None,
    method: Method = None,
    without: Without = None,
    model: Model = None,
    config: Config = None,
    out: Out = None,
    force: Force = False,
    fps: Fps = None,
    start: Start = "",
    timezone: Timezone = "",
    topic: Topic = "",
) -> None:
    """Count labelling errors (TE) and identity switches (IDS) for each method, as in the paper's Table 1."""
    from bee_tracking.antennae.evaluation.comparison import SCORES_FILE, summary, table_one
    from bee_tracking.antennae.evaluation.scoring import read_labels
    from bee_tracking.antennae.tracking.session import ConditioningSession
    from bee_tracking.errors import InputError
    from bee_tracking.files.output import output_folder
    from bee_tracking.files.table_writer import write_table
    from bee_tracking.sources.opening import open_source

    flags = {"trials.head": head, "labelling.method": method, "labelling.model": model}
    settings, truth = _settings(config, flags, without, used=(*_DETECTING, "labelling")), read_labels(labels)
    with (
        open_source(recording, fps=fps, start=start, timezone=timezone, topic=topic) as source,
        output_folder(
            out, "antennae evaluate", force, writes=[SCORES_FILE], inputs=[recording, labels]
        ) as run,
    ):
        announce_timing(source)
        run.info["timing"] = source.timing.describe()
        results = ConditioningSession(settings).run(progress(source, "Scoring", source.length))
        rows = table_one(results, truth, settings.labelling)
        if not rows:
            raise InputError(
                f"{labels}: no labelled frame lies in a tracked trial of {recording}; count frames from 0"
            )
        write_table(run.path / SCORES_FILE, {name: [row[name] for row in rows] for name in rows[0]}, 2)
        run.info.update(input=recording.resolve(), labels=labels.resolve(), parameters=settings.model_dump())
    typer.echo(f"{summary(rows, len(truth))}\nEach trial's scores are in {run.path / SCORES_FILE}")


@command.command()
def simulate(
    trials: Annotated[int, typer.Option(min=1, max=10_000, help="How many bees to show.")] = 6,
    seconds: Annotated[float, typer.Option(min=2, max=3600, help="How long each is shown.")] = 6,
    seed: Seed = 0,
    out: Out = None,
    force: Force = False,
) -> None:
    """Render a video of conditioning trials, with its truth."""
    from bee_tracking.antennae.simulation.rendering import RENDERED_FILES, write_recording
    from bee_tracking.files.output import output_folder

    with output_folder(out, "antennae simulate", force, writes=RENDERED_FILES) as run:
        run.info.update(trials=trials, seconds=seconds, seed=seed)
        write_recording(run.path, seed, trials, seconds)
    typer.echo(run.path / RENDERED_FILES[0])


def _settings(
    config: Path | None,
    flags: Mapping[str, Any],
    without: list[str] | None = None,
    used: tuple[str, ...] | None = None,
) -> "AntennaeSettings":
    from bee_tracking.antennae.settings import AntennaeSettings
    from bee_tracking.files.parameter_files import merge_settings, with_values

    settings = merge_settings(AntennaeSettings, config, flags, used=used)
    for level in without or ():
        settings = with_values(settings, {f"labelling.{level.lower()}_level": False}, f"--without {level}")
    return settings
