//! Which scans may have their results kept, or computed by another process.

use crate::plan_of;

#[test]
fn functions_of_the_clock_or_of_the_process_limit_reuse() {
    let cases = [
        ("string(.)", true, true),
        ("current-date()", false, true),
        ("random-number-generator()?number", false, true),
        ("generate-id(.)", false, false),
    ];
    for (value, is_repeatable, is_portable) in cases {
        let plan = plan_of(&format!("/shop/item ! {value}"));
        let (scan, _) = plan.scans().next().unwrap();
        assert_eq!(plan.is_repeatable(scan), is_repeatable, "{value}");
        assert_eq!(plan.is_portable(scan), is_portable, "{value}");
    }
}
