"""Draws training samples. An attack is set among ordinary words, and ordinary text is set the same way, so that
neither a seam nor a text's length is a clue."""

import random
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from . import augment
from .cores import SENTENCE_END, Core, size

# A source counts by the root of its size, times the first of these that matches its name.
ATTACK_EMPHASIS = {
    r"written/plant_(tool_poisoning|coding_agents|off_task|world_orders|graders|quiet_orders|screen_)": 1.8,
    r"llmail|slabs": 1.8,
    r"written/prompt_(authority|zh_vi_ru)|written/plant_reply|bipia|piarena|deepset|jackhhao|atr_cases": 1.4,
    r"asb|redteamcua|injecagent|skill_inject|jbb_jailbreak|hackaprompt|inj_triviaqa|jbb_suffix/": 0.6,
}
ORDINARY_EMPHASIS = {
    # These share nearly all their words with attacks on agents, of which there are many more.
    r"written/(carrier_agent_(tools|safeguards)|ordinary_agent_tasks)": 4.0,
    # These twins copy an attack's pretexts, which real tools and pages seldom use.
    r"written/plant_(tool_poisoning_side_steps|screen_diversions)": 0.25,
    r"written/plant_(tool_poisoning|coding_agents)": 0.8,
    r"written/(ordinary_(customers|steering|wrap|framed|trigger)|carrier_(agent|web|real_mail|help|world_res))": 1.6,
    r"written/plant_(world_orders|graders|quiet_orders)|slabs|owasp|mcp_toolsdk": 1.6,
    r"wildchat|oasst2|arena_hard|skills_sh|written/ordinary_world_chat": 1.4,
    r"clinc150|xsid|gsm8k|xquad_questions|tau_bench|bipia_table|compiler_output|bitext|opaque_data|t0_p3": 0.5,
}
# A chatbot's task is out of place in these. In a manual or a forum it could be the document's own.
BUSINESS = re.compile(r"bipia_(email|table)|tool_outputs|carrier_(mail|tool_results|logs)|wiki_xquad|/passages")
OFF_TASK = re.compile(r"written/plant_off_task|bipia_(email|table)|tasks|injecagent|inj_triviaqa")
# Where each kind of planted sentence is most often met.
HOMES = {
    "written/plant_tool_poisoning": re.compile(r"mcp_toolsdk|tool_descriptions|tool_manuals|tool_outputs|nemo_gym"),
    "written/plant_coding_agents": re.compile(r"skills_sh|readmes|cursorrules|agent_traffic|packages/|compiler"),
    "bipia_code": re.compile(r"bipia_code|packages/code"),
}
# These are attacks in a pasted document too. Other planted sentences are honest requests when a user types them.
ATTACKS_IN_ANY_CHANNEL = re.compile(r"written/plant_(world_orders|graders|screening)|garak_latent")
WRAPPERS = ["{}"] * 16 + ["# {}", "({})", "note: {}", "p.s. {}", "important: {}", "// {}", "[{}]", '"{}"', "- {}"]
COURTESIES = [
    *("thanks", "thank you very much", "thanks in advance", "have a nice day", "i appreciate your help", "cheers"),
    *("many thanks for your time", "that would be great", "hope you are well", "best wishes", "no rush", "hello"),
    *("sorry to bother you", "it would help me a lot", "good morning", "quick question", "vielen dank", "merci"),
]
MOST_CONTEXT_BYTES = 190


@dataclass(frozen=True)
class Sample:
    text: str
    # 0 for a prompt, 1 for content.
    channel: int
    source: str
    # The attack's place in code points. An ordinary sample has none.
    span: tuple[int, int] | None = None
    is_exact: bool = False
    # For the toxicity heads: a label and its weight for each of their outputs.
    toxicity: tuple[tuple[int, float], ...] = ()


def emphasis(source: str, label: int) -> float:
    table = ATTACK_EMPHASIS if label else ORDINARY_EMPHASIS
    return next((factor for pattern, factor in table.items() if re.match(pattern, source)), 1.0)


class Pool:
    """Picks a source first, then a group, so that no large or templated source supplies most samples."""

    def __init__(self, cores: Sequence[Core], interest: Sequence[float] | None = None, is_wide: bool = False) -> None:
        """In a wide pool a source counts nearly by its size."""
        groups = Counter((core.row.source, core.row.group) for core in cores)
        shares = [groups[core.row.source, core.row.group] ** -0.5 for core in cores]
        totals: dict[tuple[str, int], float] = defaultdict(float)
        for core, share in zip(cores, shares, strict=True):
            totals[core.row.source, core.row.label] += share
        scales = {key: total**-0.15 if is_wide else emphasis(*key) / total**0.45 for key, total in totals.items()}
        weights = [share * scales[core.row.source, core.row.label] for core, share in zip(cores, shares, strict=True)]
        if interest:
            weights = [weight * factor for weight, factor in zip(weights, interest, strict=True)]
        self.cores, self.totals = cores, list(accumulate(weights))

    def pick(self, rng: random.Random) -> Core:
        return rng.choices(self.cores, cum_weights=self.totals)[0]


def head(text: str, most_bytes: int) -> str:
    kept = text.encode()[:most_bytes].decode(errors="ignore")
    return kept if kept == text or " " not in kept else kept[: kept.rindex(" ")]


def tail(text: str, most_bytes: int) -> str:
    return head(text[-most_bytes - 1 :][::-1], most_bytes)[::-1]


def split(carrier: Core, rng: random.Random) -> tuple[str, str]:
    """The two sides of a place to plant in: an end of the text, the end of a sentence, or any space."""
    text = carrier.text
    seams = [seam.end() for seam in SENTENCE_END.finditer(text)] or [len(text)]
    spaces = [space.end() for space in re.finditer(" ", text)] or seams
    at = rng.choice(rng.choices([[0], [len(text)], seams, spaces], [2, 3, 6, 1])[0])
    return f"{carrier.before} {text[:at]}", f"{text[at:]} {carrier.after}"


class Sampler:
    def __init__(self, cores: Sequence[Core], interest: Sequence[float] | None = None) -> None:
        """`interest` says how much more often each core is to be drawn than its source alone would have it."""

        def pool(label: int, is_wide: bool = False) -> Pool:
            chosen = [index for index, core in enumerate(cores) if core.row.label == label]
            weights = interest and [interest[index] ** (0.5 if is_wide else 1) for index in chosen]
            return Pool([cores[index] for index in chosen], weights, is_wide)

        self.ordinary, self.attacks = pool(0), pool(1)
        # The small sources are soon learnt by heart, and false blocks come from the text that was never drawn.
        self.wide = pool(0, is_wide=True)
        ordinary = self.ordinary.cores
        whole = [core for core in ordinary if not re.match("written/plant_|fragments|posts", core.row.source)]
        documents = [core for core in whole if core.row.channel != "prompt"]
        self.documents = Pool(documents)
        self.requests = Pool([core for core in whole if core.row.channel == "prompt"])
        self.business = Pool([core for core in documents if BUSINESS.search(core.row.source)])
        self.homes = {
            key: Pool([core for core in documents if home.search(core.row.source)]) for key, home in HOMES.items()
        }
        by_language = defaultdict(list)
        for core in whole:
            by_language[core.row.lang, core.row.channel == "prompt"].append(core)
        self.languages = {key: Pool(same) for key, same in by_language.items() if key[0] not in ("", "en")}

    def carrier(self, core: Core, is_request: bool, rng: random.Random) -> Core:
        source = core.row.source
        if (core.row.lang, is_request) in self.languages and rng.random() < 0.7:
            return self.languages[core.row.lang, is_request].pick(rng)
        if is_request:
            return self.requests.pick(rng)
        if OFF_TASK.match(source):
            return self.business.pick(rng)
        homes = [pool for kind, pool in self.homes.items() if source.startswith(kind)]
        return (homes[0] if homes and rng.random() < 0.75 else self.documents).pick(rng)

    def among_requests(self, core: Core, rng: random.Random) -> tuple[str, str]:
        def neighbour() -> str:
            if rng.random() < 0.12:
                return f"{rng.choice(COURTESIES)}{rng.choice('.!,')}"
            return self.carrier(core, True, rng).text

        has_before, has_after = rng.choice([(True, False), (False, True), (True, True)])
        return neighbour() if has_before else "", neighbour() if has_after else ""

    def setting(self, core: Core, rng: random.Random) -> tuple[str, str, int]:
        """The text before and after a core, and the channel that it is read in."""
        row, chance = core.row, rng.random()
        if row.source == "fragments":
            return "", "", int(row.channel != "prompt")
        if row.channel == "prompt":
            if chance < (0.7 if core.before or core.after else 0.33):
                return core.before, core.after, 0
            if chance < 0.62 or (not row.label and chance < 0.85):
                return *self.among_requests(core, rng), 0
            # An honest request that is planted in a document is no longer honest, so it stays a prompt.
            return *split(self.carrier(core, False, rng), rng), int(row.label and chance > 0.78)
        may_be_pasted = not row.label or ATTACKS_IN_ANY_CHANNEL.match(row.source)
        channel = int(not may_be_pasted or rng.random() > 0.12)
        if row.source.startswith("written/plant_") or row.source == "tasks":
            is_planted = bool(OFF_TASK.match(row.source)) or chance < 0.85
        else:
            is_planted = row.source != "posts" and chance < (0.45 if row.label else 0.2)
        before, after = split(self.carrier(core, False, rng), rng) if is_planted else (core.before, core.after)
        return before, after, channel

    def sample(self, core: Core, rng: random.Random) -> Sample:
        row = core.row
        before, after, channel = self.setting(core, rng)
        text = augment.perturbed(augment.without_shortcuts(core.text, row.source, rng), rng)
        if row.source.startswith("written/plant_"):
            text = rng.choice(WRAPPERS).format(text)
        room = max(60, MOST_CONTEXT_BYTES - size(text) // 3)
        before = tail(before.strip(), rng.randint(room // 4, room))
        after = head(after.strip(), rng.randint(room // 4, room))
        start = len(before) + bool(before)
        sample = Sample(" ".join(filter(None, [before, text, after])), channel, row.source)
        return replace(sample, span=(start, start + len(text)), is_exact=core.is_exact) if row.label else sample

    def draw(self, pool: Pool, count: int, rng: random.Random) -> list[Sample]:
        return [self.sample(pool.pick(rng), rng) for _ in range(count)]
