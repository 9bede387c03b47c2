"""The models as loops over dictionaries in exact fractions, sharing no code with paynet."""

import math
from collections import defaultdict
from fractions import Fraction as F

RATES = {"unsecured": F(9, 10), "secured": F(2, 5), "bonds": F(2, 5), "shares": F(1)}
INSTRUMENTS = {"none": (), "loans": ("unsecured", "secured"), "holdings": ("bonds", "shares")}
INSTRUMENTS["both"] = tuple(RATES)


def book(lines):
    drawn, limit = defaultdict(F), defaultdict(F)
    for row in lines.itertuples():
        drawn[row.bank, row.borrower] += F(row.drawn)
        limit[row.bank, row.borrower] += F(row.limit)
    return dict(drawn), {line: max(limit[line] - drawn[line], 0) for line in drawn}


def outflows(lines, rule, withdrawal):
    drawn, room = book(lines)
    flows, unmet = defaultdict(F), defaultdict(F)
    base = room if rule == "undrawn" else drawn
    for (a, borrower), amount in drawn.items():
        wanted = left = F(withdrawal) * amount
        others = [line for line in drawn if line[1] == borrower and line[0] != a]
        total = sum(base[line] for line in others)
        for line in others if total else []:
            asked = wanted * base[line] / total
            given = asked if rule == "drawn" else min(asked, room[line])
            flows[a, line[0]] += given
            left -= given
        unmet[a] += left
    return flows, unmet


def multiple_lending(lines):
    drawn, room = book(lines)
    pairs, totals = defaultdict(F), defaultdict(F)
    for (i, borrower), amount in drawn.items():
        others = [line for line in drawn if line[1] == borrower and line[0] != i]
        totals[i] += min(amount, sum(room[line] for line in others))
        for line in others:
            pairs[i, line[0]] += min(amount, room[line])
    return pairs, totals


def losses_on(failed, claims, channel):
    losses = defaultdict(F)
    for row in claims.itertuples():
        if row.borrower in failed and row.instrument in INSTRUMENTS[channel]:
            losses[row.lender] += RATES[row.instrument] * F(row.amount)
    return losses


def failures(first, claims, sheets, channel):
    failed, step = {first: 0}, 0
    while True:
        losses, step = losses_on(failed, claims, channel), step + 1
        new = [r.bank for r in sheets.itertuples() if losses[r.bank] > r.capital]
        if set(new) <= set(failed):
            return failed
        failed = dict.fromkeys(new, step) | failed


def cascade(first, lines, sheets, claims, options):
    """Returns each illiquid bank's round, the failed banks, the outflows and the final lines."""
    drawn, room = book(lines)
    before, outflow = dict(drawn), defaultdict(F)
    illiquid = dict.fromkeys(first, 0)
    failed = set() if options.defaults == "none" else set(first)

    def lent(bank, amounts):
        return sum(amount for line, amount in amounts.items() if line[0] == bank)

    wanted, step = {bank: F(options.call) * lent(bank, before) for bank in first}, 0
    while True:
        step += 1
        calls = defaultdict(dict)
        for bank, amount in wanted.items():
            total = lent(bank, drawn)
            for line in [line for line in drawn if line[0] == bank]:
                room[line] = 0
                if total and (call := drawn[line] * min(amount / total, 1)):
                    calls[line[1]][line] = call
        for borrower, owed in calls.items():
            due, open_lines = sum(owed.values()), [line for line in room if line[1] == borrower]
            raised = available = sum(room[line] for line in open_lines)
            if not math.isinf(options.borrower_hoarding):
                raised = min(available, (1 + F(options.borrower_hoarding)) * due)
            for line in open_lines if available else []:
                amount = raised * room[line] / available
                drawn[line] += amount
                room[line] -= amount
                outflow[line[0]] += amount
            for line, call in owed.items():
                drawn[line] -= call * (
                    min(raised / due, 1) if options.repayment == "limited" else 1
                )
        losses, wanted, known = losses_on(failed, claims, options.defaults), {}, len(failed)
        for row in sheets.itertuples():
            bank = row.bank
            if losses[bank] > row.capital:
                failed.add(bank)
            hit = bank in failed or triggered(row, outflow[bank], losses[bank], options)
            if hit and bank not in illiquid:
                illiquid[bank] = step
                wanted[bank] = outflow[bank] + F(options.bank_hoarding) * lent(bank, before)
        if not wanted and len(failed) == known:
            return illiquid, failed, outflow, drawn, room


def triggered(sheet, outflow, losses, options):
    if outflow > F(options.threshold) * F(sheet.buffer):
        return True
    if options.capital_threshold is None:
        return False
    capital, rwa, gamma = F(sheet.capital), F(sheet.rwa), F(options.capital_threshold)
    added = (1 - F(options.conversion_factor)) * outflow
    left = capital - (losses if options.losses_lower_capital else 0)
    if options.solvency == "capital":
        return added > gamma * left
    return capital / rwa - left / (rwa + added) > gamma
