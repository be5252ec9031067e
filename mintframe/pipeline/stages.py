"""Carrying out a plan: integrating, training, and writing events."""

import contextlib
from collections.abc import Generator, Iterator

import attrs

from mintframe.api.driving import integrated
from mintframe.api.running import open_runner
from mintframe.api.sampler import Sampler, trained_sampler
from mintframe.engine.generate.unweighting import Generated
from mintframe.engine.work.runner import Runner
from mintframe.pipeline.checkpoint.saving import Checkpoint, open_checkpoint
from mintframe.pipeline.description import describe
from mintframe.pipeline.outputs import opened
from mintframe.pipeline.plan import Plan
from mintframe.pipeline.result import Result
from mintframe.pipeline.saved import load_for
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.events import Events


def run_integration(plan: Plan) -> Estimate:
    with _working(plan) as (plan, runner, _):
        return integrated(plan.setup, runner)


def run_training(plan: Plan, path: str) -> Sampler:
    with _working(plan) as (plan, runner, _):
        sampler = _trained(plan, runner)
        sampler.save(path)
    return sampler


def run_events(plan: Plan) -> Result:
    plan, saved = load_for(plan) if plan.task.loads_sampler else (plan, None)
    if saved and "seed" not in plan.card:
        plan = plan.seeded(saved.estimate.seed)
    with _working(plan) as (plan, runner, checkpoint):
        sampler, job = saved or _trained(plan, runner), plan.task.job
        run = describe(
            sampler,
            plan.plain,
            seed=plan.seed,
            job=job,
            overweights=plan.overweights,
            weighted=plan.weighted,
        )
        if plan.comment:
            run = attrs.evolve(run, card=f"# {plan.comment}\n{run.card}")
        batches = _batches(plan, sampler, runner, checkpoint)
        with opened(plan.sinks, run), contextlib.closing(batches):
            for batch in batches:
                for sink in plan.sinks:
                    sink.write(batch)
            stats = runner.recall("generate", Generated()).stats
            for sink in plan.sinks:
                sink.commit(stats)
    return Result(sampler=sampler, stats=stats, sinks=plan.sinks, seed=plan.seed, card=run.card)


@contextlib.contextmanager
def _working(plan: Plan) -> Iterator[tuple[Plan, Runner, Checkpoint | None]]:
    """The checkpoint is read before workers start, and saved before they are waited for."""
    workers, executor = plan.card.get("workers"), plan.card.get("executor")
    with contextlib.ExitStack() as stack:
        stack.callback(plan.setup.integrand.end_run)
        checkpoint = stack.enter_context(open_checkpoint(plan))
        integrand = (checkpoint.plan if checkpoint else plan).setup.integrand
        runner = stack.enter_context(open_runner(integrand, workers, executor, plan.task.progress))
        if checkpoint is None:
            yield plan, runner, None
            return
        runner.journal, runner.map = checkpoint.journal, checkpoint.interrupts.guarded(runner.map)
        with checkpoint.watching():
            yield checkpoint.plan, runner, checkpoint


def _trained(plan: Plan, runner: Runner) -> Sampler:
    return trained_sampler(plan.setup, runner)


def _batches(
    plan: Plan, sampler: Sampler, runner: Runner, checkpoint: Checkpoint | None
) -> Generator[Events, None, None]:
    request = sampler._request(
        plan.events, plan.seed, plan.task.job, plan.overweights, plan.weighted
    )
    replayed = None
    for replayed in checkpoint.replay() if checkpoint else ():
        yield replayed
    for drawn in request.batches(attrs.evolve(runner, integrand=sampler._integrand)):
        yield (batch := _like(replayed, drawn))
        if checkpoint and plan.sinks:
            checkpoint.spool(batch)


def _like(earlier: Events | None, batch: Events) -> Events:
    """An older release gave no helicities, and all the events of a file have the same columns."""
    if earlier and earlier.particles and earlier.particles.helicities is None and batch.particles:
        return attrs.evolve(batch, particles=attrs.evolve(batch.particles, helicities=None))
    return batch
