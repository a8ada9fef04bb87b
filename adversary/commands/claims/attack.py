"""What a claim is, and the ways of looking for a counterexample that the claims share.

`Attacker` has four, each for a kind of statement:

- `try_inputs`, for a statement about particular inputs, checks each of them.
- `search_margin`, for a lemma about all inputs, hill-climbs over short ones. The lemma is given as a *margin*: a
  function of the input that is positive if the lemma fails on it, and otherwise higher the closer it comes to failing.
- `search_ratio`, for a bound on the competitive ratio, runs the command `search`.
- `certify_ratio`, also for such a bound, runs the command `exact`, which covers every input within caps.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from adversary import scoring
from adversary.commands.exact.command import ExactResult, exact
from adversary.commands.explain.command import Explanation, explain
from adversary.commands.search.command import search
from adversary.commands.verify.command import verify
from adversary.loading import resolve
from adversary.report import words
from adversary.scoring.result import Result
from agents.falsify import Margin, falsify
from envs.game.rules import Game
from envs.model.jobs import Instance

REFUTED = "refuted"
HOLDS_WITHIN_CAPS = "holds within caps"
NO_COUNTEREXAMPLE = "no counterexample"
INCONCLUSIVE = "inconclusive"
"""The attack did not bear the claim out, but what it found is no counterexample either."""

_RATIO_SEARCH_EVALUATIONS = 15_000
_MIN_EXCESS_OVER_BOUND = 1.001
"""A counterexample to a bound is shrunk only while its ratio exceeds the bound by this factor."""


class ClaimResult(NamedTuple):
    verdict: str
    detail: str
    """The counterexample, or else what was tried."""
    files: tuple[Path, ...] = ()
    """The witness of the counterexample, or the certificates."""


class Claim(NamedTuple):
    name: str
    statement: str
    attack: Callable[[Attacker], ClaimResult]


class SavedCertificate(NamedTuple):
    result: ExactResult
    path: Path


@dataclass
class Attacker:
    """Attacks claims one after another, and saves the evidence in `folder`. See the module's docstring."""

    folder: Path
    effort: float
    seed: int
    claim_name: str = ""
    """The claim that is being attacked. A counterexample's file is named after it."""
    _certificates: dict[tuple[str, int, int, str], SavedCertificate] = field(default_factory=dict, init=False)
    """Several claims use the same certificates, which are slow to make."""

    def scaled_budget(self, count: int) -> int:
        return max(1, round(count * self.effort))

    def refute(self, counterexample: Result, detail: str, how: str) -> ClaimResult:
        """Save the counterexample as a witness. `detail` says how it breaks the claim, and `how` how it was found."""
        path = self.folder / f"{self.claim_name}.json"
        found = counterexample.found | {"refutes": self.claim_name, "how": how, "why": detail}
        dataclasses.replace(counterexample, found=found).save(path)
        return ClaimResult(REFUTED, f"{how}: {_input_text(counterexample.instance)}: {detail}", (path,))

    def try_inputs(
        self, scheduler: str, inputs: Iterable[Instance], violation: Callable[[Instance], str], tried: str
    ) -> ClaimResult:
        """Check a statement on these inputs, those with the fewest jobs first.

        `violation` says how an input breaks the statement, or returns "". `tried` describes the inputs.
        """
        for instance in sorted(inputs, key=len):
            if detail := violation(instance):
                return self.refute(score(scheduler, instance), detail, "the smallest failing input tried")
        return ClaimResult(NO_COUNTEREXAMPLE, tried)

    def search_margin(
        self,
        scheduler: str,
        margin: Margin,
        servers: Sequence[int],
        describe: Callable[[Instance], str] | None = None,
        *,
        max_jobs: int = 16,
        horizon: int = 4,
        evaluations: int = 2500,
        needs: str = "powers",
        max_size: int = 1,
    ) -> ClaimResult:
        """Hill-climb towards an input with a positive margin, for each K in `servers` in turn.

        `describe` says how a counterexample breaks the statement. By default its margin is reported.
        """
        evaluations = self.scaled_budget(evaluations)
        for k in servers:
            game = Game(resolve(scheduler), k, horizon, needs, max_size)
            if found := falsify(game, margin, max_jobs, evaluations, self.seed):
                detail = describe(found) if describe else f"the bound is passed by {margin(found):g}"
                return self.refute(score(scheduler, found), detail, "found by search")
        tried = f"{evaluations:,} inputs of up to {max_jobs} jobs, arriving up to slot {horizon}"
        if max_size > 1:
            tried += f", sizes up to {max_size}"
        if needs == "any":
            tried += ", any needs"
        return ClaimResult(NO_COUNTEREXAMPLE, f"searched {tried}, for each of K = {comma_separated(servers)}")

    def search_ratio(
        self, scheduler: str, games: Sequence[dict[str, Any]], bound: Callable[[Result], Any]
    ) -> ClaimResult:
        """Search for an input whose ratio exceeds `bound`. Each of the `games` is a set of arguments for `search`."""
        evaluations = self.scaled_budget(_RATIO_SEARCH_EVALUATIONS)
        worst = []
        for game in games:
            result = search(scheduler, agent="hill", evaluations=evaluations, seed=self.seed, **game)
            if result.ratio > bound(result):
                share_to_keep = min(1.0, float(_MIN_EXCESS_OVER_BOUND * bound(result) / result.ratio))
                explanation = explain(result, keep=share_to_keep)
                assert isinstance(explanation, Explanation)  # as for any `Result`
                simplest = explanation.simplest
                return self.refute(simplest, f"{simplest.headline} is above the bound", "found by search")
            size = f", W = {game['max_size']}" if "max_size" in game else ""
            worst.append(f"{words.rounded_down(result.ratio, 2)} at K = {result.servers}{size}")
        return ClaimResult(NO_COUNTEREXAMPLE, f"the worst ratios that hill climbing found are {'; '.join(worst)}")

    def certify_ratio(
        self, scheduler: str, caps: dict[int, int], bound: Callable[[int], Fraction | int], needs: str = "powers"
    ) -> ClaimResult:
        """Compare the competitive ratio within caps with `bound(K)`. `caps` is as for `certificates`."""
        certificates = self.certificates(scheduler, caps, needs)
        for k, (result, _) in certificates.items():
            if result.ratio > bound(k):
                return self.refute(result.witness(), f"its ratio tends to {result.ratio}", "found by exhaustion")
        ratios = comma_separated(certificate.result.ratio for certificate in certificates.values())
        paths = tuple(certificate.path for certificate in certificates.values())
        return ClaimResult(HOLDS_WITHIN_CAPS, f"worst ratios {ratios} at {caps_text(caps)}", paths)

    def certificates(self, scheduler: str, caps: dict[int, int], needs: str = "powers") -> dict[int, SavedCertificate]:
        """A verified certificate for each K in `caps`, which maps K to its cap on the offline backlog."""
        return {k: self._certificate(scheduler, k, cap, needs) for k, cap in caps.items()}

    def _certificate(self, scheduler: str, servers: int, cap: int, needs: str) -> SavedCertificate:
        key = scheduler, servers, cap, needs
        if key not in self._certificates:
            path = self.folder / f"certificate-{scheduler}-k{servers}-{needs}.json"
            result = exact(
                scheduler, servers, offline_backlog=cap, online_backlog=servers * (cap + 2), needs=needs, out=path
            )
            if not (verdict := verify(path)):
                raise AssertionError(f"internal error: {verdict}")
            self._certificates[key] = SavedCertificate(result, path)
        return self._certificates[key]


def until_refuted(*attacks: Callable[[], ClaimResult]) -> ClaimResult:
    """Run several attacks on one claim, and return the first refutation.

    If there is none, the result has the details and files of all, and the verdict of the first. So put the attack with
    the strongest verdict first.
    """
    results = []
    for attack in attacks:
        result = attack()
        if result.verdict == REFUTED:
            return result
        results.append(result)
    files = tuple(path for result in results for path in result.files)
    return ClaimResult(results[0].verdict, "; ".join(result.detail for result in results), files)


def score(scheduler: str, instance: Instance, effort: scoring.Effort | None = None) -> Result:
    """Score a built-in scheduler on this input against the oracle."""
    return scoring.score_all([(resolve(scheduler), None)], instance, effort or scoring.Effort())[0]


def comma_separated(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))


def caps_text(caps: dict[int, int]) -> str:
    return f"K = {comma_separated(caps)} with offline backlogs up to {comma_separated(caps.values())}"


def _input_text(instance: Instance) -> str:
    """The input on one line, such as "K = 4; slot 1 2×1, 1×4; slot 2 1×4". A batch is written count×need."""
    lines = [" ".join(line.split()) for line in words.describe_input(instance, max_lines=4)]
    return f"K = {instance.servers}; " + "; ".join(line.replace(" × need ", "×") for line in lines)
