"""`verify`: check a file with an independent verifier."""

from __future__ import annotations

import contextlib
from typing import Any

from adversary.commands.verify.checking import Verdict, check_document, check_strategy
from adversary.formats import files
from adversary.formats.files import PathLike
from adversary.loading import SchedulerLike, resolve, resolve_for_file
from envs.model.jobs import Instance
from envs.model.scheduler import Scheduler
from envs.support.errors import AdversaryError, InputError
from envs.support.logger import log


def verify(path: PathLike, scheduler: SchedulerLike | None = None, *, against: SchedulerLike | None = None) -> Verdict:
    """Check what a file states, using neither the oracle nor the solver that made it.

    Args:
        path: A witness, a finding, a stall, a repeating input, a certificate, or a strategy, which takes no scheduler.
        scheduler: As for `search`; by default the file's, if that is built in. A file never runs code.
        against: Likewise the rival, for a file that has one.

    Returns:
        A `Verdict`, which is true or false and has `statements` and `unchecked`.

    Raises:
        `InputError` if the file is unreadable or claims nothing.

    Example:
        >>> _ = adversary.search("ra", 4, agent="paper", out="ra.json")
        >>> bool(adversary.verify("ra.json"))
        True
        >>> bool(adversary.verify("ra.json", "greedy"))  # another scheduler has another flow time
        False
    """
    document = _read_claim(path)
    if files.is_a_strategy(document):
        if scheduler is not None or against is not None:
            raise InputError(
                f"{path} holds for every scheduler, so name none. To play it, give it to search as --agent"
            )
        return check_strategy(document)
    subject = resolve_for_file(document, path, scheduler)
    if against is not None and "against" not in document:
        raise InputError(f"{path} is against the optimum, and has no rival to check")
    rival = None if against is None else resolve(against)
    if not subject.builtin and "offline_slots" in document and document.get("kind") != "stall":
        return _check_and_audit(document, subject, rival)
    return check_document(document, subject, rival)


def _read_claim(path: PathLike) -> dict[str, Any]:
    """Read a file that claims a ratio and offers a proof. Any other file has not failed the check, but is an error."""
    text = files.read_text(path)
    no_proof = f"{path} is no witness, certificate or strategy"
    if not text.lstrip().startswith(("{", "[")):
        raise InputError(f"{no_proof}, which are JSON. If it holds jobs, `adversary replay` scores them")
    values = files.json_values(text, path)
    document = files.as_document(values[:1], path)
    kind = document.get("kind")
    if kind in ("run", "sweep"):
        witnesses = "best.json" if kind == "run" else "the files in cells/"
        raise InputError(f"{no_proof}: it holds the settings of a {kind}. Verify {witnesses} beside it")
    has_proof = kind is not None or bool({"offline_slots", "potentials", "cases"} & document.keys())
    if has_proof or {"jobs", "online_flow"} <= document.keys():
        return document if len(values) == 1 else files.as_document(values, path)  # which refuses several values
    if "jobs" in document or ("cycle" in document and "ratio" not in document):
        raise InputError(f"{no_proof}, so it claims nothing to verify. `adversary replay` scores its jobs")
    if {"ratio", "policy_ratio", "verified"} & document.keys():
        raise InputError(f"{no_proof}: it has only the figures that --json prints. Verify the file that --out names")
    raise InputError(f"{no_proof}, so it claims nothing to verify")


def _check_and_audit(document: dict[str, Any], scheduler: Scheduler, rival: Scheduler | None) -> Verdict:
    """Check a witness for a user's scheduler, and warn if that scheduler does not repeat itself."""
    from adversary.scoring import audit  # imported late because it loads the compiled code, which is slow

    scheduler_audit = audit.Audit(scheduler)
    verdict = check_document(document, scheduler, rival)
    if not verdict and "online flow time" not in verdict.statements[0]:
        return verdict  # it failed for a reason that has nothing to do with the scheduler's run
    with contextlib.suppress(AdversaryError):
        instance = Instance(document["servers"], document["jobs"])
        caveat = scheduler_audit.caveat(instance, document.get("online_servers"))
        audit.warn(caveat)
        if verdict and caveat and not caveat.repeatable:
            one_run = "This holds for one run only: the scheduler may answer differently in the next."
            verdict = Verdict(True, (*verdict.statements, one_run), verdict.unchecked)
    if not verdict and scheduler_audit.may_depend_on_hashes:
        log.warning("If %s goes through a set, the order there may differ in each process.", scheduler.name)
    return verdict
