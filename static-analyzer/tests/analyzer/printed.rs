//! The printed plans of typical queries.

use crate::explain;

/// Each case is `>>> `, a query on one line, and its plan.
const PLANS: &str = include_str!("plans.txt");

#[test]
fn plans_print_as_pinned() {
    let queries = PLANS.lines().filter_map(|line| line.strip_prefix(">>> "));
    let printed: Vec<_> = queries.map(|query| format!(">>> {query}\n{}", explain(query))).collect();
    let printed = printed.join("\n");
    assert!(printed == PLANS, "plans.txt would have to read:\n{printed}");
}
