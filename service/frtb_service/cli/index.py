"""Each command's module and summary, so that help and completion import none of them."""

SECTIONS = {
    "To begin": (
        ("demo", "servers", "Play a short trading day, with nothing to set up."),
        ("examples", "examples", "Copy out the files that the manual uses."),
    ),
    "Servers": (
        ("serve", "servers", "Run the server and the dashboard."),
        ("worker", "servers", "Run a stream worker alone."),
        ("status", "status", "Say whether the server is ready."),
        ("rejects", "rejects", "List, resend and dismiss refused events."),
        ("whoami", "access", "Show your name and your roles."),
        ("access", "access", "Make certificates and tokens for a trial."),
    ),
    "Live capital": (
        ("publish", "files", "Send trades and market data to the server."),
        ("capital", "live", "Show a portfolio's capital."),
        ("watch", "live", "Follow it until Ctrl-C."),
        ("explain", "pretrade", "Show what drives it, and the best hedges."),
        ("history", "history", "Show it through the day, and at each close."),
    ),
    "Before a trade": (
        ("what-if", "pretrade", "Show the capital before and after a change."),
        ("check", "pretrade", "Test an order against every limit."),
        ("limits", "ledger", "Set, list and remove limits."),
        ("holds", "ledger", "List the open holds."),
        ("release", "ledger", "End a hold whose order will not fill."),
        ("decisions", "ledger", "List the decisions of past checks."),
    ),
    "End of day": (
        ("reconcile", "reconcile", "Check the live figures against a recomputation."),
        ("sync", "sync", "Bring the server in line with files."),
        ("adjust", "adjust", "Add capital by hand."),
        ("close", "closes", "Reconcile, and freeze the day."),
        ("sign", "closes", "Sign a close that someone else made."),
        ("restate", "closes", "Add a corrected version of a close."),
        ("closes", "closes", "List the closes, or show one."),
        ("diff", "history", "Explain the change since a close."),
        ("report", "report", "Write COREP C 91.00 and Pillar 3 MR1."),
        ("journal", "history", "Show who did what."),
    ),
    "With no server": (
        ("calc", "files", "Compute capital from files."),
        ("crif", "files", "Price trades, and write their sensitivities."),
        ("compare", "compare", "Show a book under every method and rule set."),
        ("rules", "rules", "List, show and compare rule sets."),
        ("backtest", "internal_model", "Backtest each desk, and test its P&L attribution."),
        ("stress-period", "internal_model", "Find the year of the largest modelled loss."),
        ("study", "study", "Regenerate the tables of Best (2021)."),
    ),
}
MODULES = {name: module for rows in SECTIONS.values() for name, module, _ in rows}
SUMMARIES = {name: summary for rows in SECTIONS.values() for name, _, summary in rows}
