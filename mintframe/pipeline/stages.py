"""Carrying out a plan."""

from mintframe.api.running import open_runner
from mintframe.api.sampler import trained_sampler
from mintframe.pipeline.description import describe
from mintframe.pipeline.outputs import opened
from mintframe.pipeline.plan import Plan
from mintframe.pipeline.result import Result


def run_events(plan: Plan) -> Result:
    card = plan.card
    with open_runner(
        plan.integrand, card.get("workers"), card.get("executor"), plan.task.progress
    ) as runner:
        sampler = trained_sampler(plan.settings, runner)
        request = sampler._request(plan.events, plan.seed, None, plan.overweights)
        run = describe(sampler, plan.plain, seed=plan.seed, overweights=plan.overweights)
        with opened(plan.sinks, run):
            for batch in request.batches(runner):
                for sink in plan.sinks:
                    sink.write(batch)
            stats = batch.stats
            for sink in plan.sinks:
                sink.commit(stats)
    return Result(sampler=sampler, stats=stats, sinks=plan.sinks, seed=plan.seed, card=run.card)
