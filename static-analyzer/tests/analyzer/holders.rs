//! Which expression is blamed when the items of a scan outgrow the memory.

use crate::plan_of;

#[test]
fn the_expression_that_holds_a_scan_is_known() {
    let cases = [
        ("count(array { //order }?*)", "array { //order }"),
        ("1, outermost(//order)/@id", "outermost(//order)"),
        ("(//order, //client)/@id/name()", "(//order, //client)/@id"),
        ("<all>{ //order }</all>", "//order"),
    ];
    for (query, holder) in cases {
        let plan = plan_of(query);
        let span = plan.holder_of(plan.scans().next().unwrap().0);
        assert_eq!(&query[span.start as usize..span.end as usize], holder);
    }
}
