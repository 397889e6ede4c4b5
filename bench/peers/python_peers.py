"""Runs a Python peer on a JSON list of texts from standard input, on one core."""

import json
import os
import sys
import time
from collections.abc import Callable


def defender() -> Callable[[str], bool]:
    import onnxruntime
    from stackone_defender import create_prompt_defense

    onnxruntime.disable_telemetry_events()
    # It has no thread setting, and ONNX Runtime's pool would not keep to the process's one core.
    default_options = onnxruntime.SessionOptions

    class OneThread(default_options):  # type: ignore[misc, valid-type]
        def __init__(self) -> None:
            super().__init__()
            self.intra_op_num_threads = 1

    onnxruntime.SessionOptions = OneThread
    defense = create_prompt_defense(block_high_risk=True, require_tier2=True)
    defense.warmup_tier2()
    return lambda text: not defense.defend_tool_result({"body": text}, "gmail_get_message").allowed


def clawdstrike() -> Callable[[str], bool]:
    from clawdstrike.guards import CustomAction, GuardContext, JailbreakGuard, PromptInjectionGuard

    guards, context = [JailbreakGuard(), PromptInjectionGuard()], GuardContext()

    def flags(text: str) -> bool:
        actions = [CustomAction(kind, {"text": text}) for kind in ("user_input", "untrusted_text")]
        return any(
            not guard.check(action, context).allowed for guard in guards for action in actions if guard.handles(action)
        )

    return flags


def main() -> None:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    flags = {"defender": defender, "clawdstrike": clawdstrike}[sys.argv[1]]()
    answers = []
    for text in json.load(sys.stdin):
        started = time.perf_counter()
        answers.append({"flagged": flags(text), "ms": 1000 * (time.perf_counter() - started)})
    json.dump(answers, sys.stdout)


if __name__ == "__main__":
    main()
