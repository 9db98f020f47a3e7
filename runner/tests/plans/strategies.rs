//! Which queries are partitioned, in how many passes, and what they keep whole.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::explain;

/// Each line has the passes, the partitioning paths or `projected`, and the query, with ` ¦ ` between.
const CASES: &str = include_str!("strategies.txt");

fn gather<'v>(operator: &'v Value, paths: &mut BTreeSet<&'v str>) {
    paths.extend(
        operator["partitioning_paths"].as_array().unwrap().iter().filter_map(Value::as_str),
    );
    operator["inputs"].as_array().unwrap().iter().for_each(|input| gather(input, paths));
}

#[test]
fn queries_get_their_strategies() {
    let mut wrong = String::new();
    for case in CASES.lines() {
        let query = case.rsplit(" ¦ ").next().unwrap();
        let (plan, mut paths) = (explain(query).to_json(), BTreeSet::new());
        gather(&plan["plan"], &mut paths);
        let whole = match plan["strategy"].as_str() {
            Some("projected") => "projected".into(),
            _ if paths.is_empty() => "none".into(),
            _ => Vec::from_iter(paths).join(" "),
        };
        let found = format!("{} ¦ {whole} ¦ {query}", plan["passes"]);
        if found != case {
            wrong += &format!("{found}\n");
        }
    }
    assert!(wrong.is_empty(), "these differ:\n{wrong}");
}
