//! The printed plans of typical queries.

use expect_test::expect_file;

use crate::explain;

#[test]
fn plans_print_as_pinned() {
    // Each case is `>>> `, a query on one line, and its plans.
    let pinned = expect_file!["plans.txt"];
    let cases = pinned.data();
    let queries = cases.lines().filter_map(|line| line.strip_prefix(">>> "));
    let printed: Vec<_> = queries.map(|query| format!(">>> {query}\n{}", explain(query))).collect();
    pinned.assert_eq(&printed.join("\n"));
}
