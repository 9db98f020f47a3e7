//! The physical plans of files in each state of the cache, and that a run does what its plan says.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use expect_test::expect_file;
use xcleave_runner::cache::{Wanted, index};
use xcleave_runner::{IndexDefinition, IndexStrategy, Input, Settings, Sources};
use xcleave_store::Store;
use xcleave_xml::project::Projection;
use xcleave_xquery::output::{Format, Output};

use crate::job;

const QUERIES: [&str; 8] = [
    "count(//order)",
    "sum(//order/@total), //client/@name/string()",
    "//order[@id = 'o150']/note",
    "//order[@total > avg(//order/@total)]/@id/string()",
    "count(//order), //order[@client = doc('file://FOLDER/gold.xml')//@id]/@id/string()",
    "1 + 1",
    "delete node //order[@id = 'o150']",
    "insert node //order[1] into /shop/clients",
];

fn shop(orders: std::ops::Range<usize>) -> String {
    let order = |n| {
        format!("<order id='o{n}' client='c{}' total='{n}'><note>n{n}</note></order>\n", n % 50)
    };
    let clients: String =
        (0..50).map(|n| format!("<client id='c{n}' name='name {n}'/>\n")).collect();
    let orders: String = orders.map(order).collect();
    format!("<shop><clients>{clients}</clients><orders>{orders}</orders></shop>")
}

/// The passes of each query, as `explain` prints them.
fn passes(queries: &[&str], folder: &Path, input: &str, settings: &Settings) -> String {
    let (mut printed, name) = (String::new(), folder.to_str().unwrap());
    for query in queries {
        let settings = settings.uncounted();
        let job = job(&query.replace("FOLDER", name), Input::Path(folder.join(input)), &settings);
        let explanation = job.explain();
        let (text, json) = (explanation.to_string(), explanation.to_json());
        let passes = text.split("\n\n").filter(|block| block.starts_with("pass "));
        // The quotes of the query would be cut short where the folder's name is long.
        let line = |line: &str| {
            let quote = if line.starts_with("  operator") { ": " } else { " doc(" };
            line.split(quote).next().unwrap().replace(&format!("{name}/"), "")
        };
        writeln!(printed, ">>> {query}").unwrap();
        passes.flat_map(str::lines).for_each(|it| writeln!(printed, "{}", line(it)).unwrap());
        let planned = json["physical_plan"].as_array().unwrap();
        let reads =
            planned.iter().filter(|pass| !pass["source"].as_str().unwrap().starts_with("none"));
        // A run would store the partition, and so change the plans that follow.
        if !job.program().is_updating && !text.contains("recording") && !text.contains("up to date")
        {
            let stats =
                job.query(&mut Output::bytes(&mut Vec::new(), &Format::Lines).unwrap()).unwrap();
            assert_eq!(stats.passes, reads.count() as u64, "{query}");
        }
    }
    printed
}

fn store(input: &Path, wanted: &Wanted, settings: &Settings) {
    index(&Sources::open(vec![Input::Path(input.into())], settings).unwrap(), wanted, settings)
        .unwrap();
}

#[test]
fn each_state_of_the_cache_gives_its_access_path() {
    let temporary = tempfile::tempdir().unwrap();
    let (folder, mut printed) = (temporary.path(), String::new());
    let file = folder.join("shop.xml");
    fs::write(&file, shop(0..200)).unwrap();
    fs::write(folder.join("gold.xml"), "<gold><client id='c7'/></gold>").unwrap();
    let plain = Settings { part_size: 1000, ..Settings::default() };
    let cached = Settings {
        store: Some(Arc::new(Store::new(folder.join("cache"), u64::MAX))),
        ..plain.clone()
    };
    let mut print = |state: &str, queries: &[&str], input: &str, settings: &Settings| {
        writeln!(printed, "=== {state}\n{}", passes(queries, folder, input, settings)).unwrap();
    };
    let everything =
        IndexDefinition { strategy: IndexStrategy::Lup, scope: Projection::everything().into() };
    let indexed = Wanted { index: Some(everything), packed: None };

    print("no cache", &QUERIES, "shop.xml", &plain);
    print("an empty cache", &QUERIES[..1], "shop.xml", &cached);
    store(&file, &Wanted::default(), &cached);
    print("a partition", &QUERIES, "shop.xml", &cached);
    store(&file, &indexed, &cached);
    print("an index", &[QUERIES[2], QUERIES[6]], "shop.xml", &cached);
    store(&file, &Wanted { packed: Some(Projection::everything()), index: None }, &cached);
    print("packed parts too", &[QUERIES[1], QUERIES[2], QUERIES[6]], "shop.xml", &cached);
    fs::write(&file, shop(0..201)).unwrap();
    print("a file that has changed", &QUERIES[..1], "shop.xml", &cached);

    fs::create_dir(folder.join("days")).unwrap();
    for day in 0..5 {
        fs::write(folder.join(format!("days/{day}.xml")), shop(50 * day..50 * day + 50)).unwrap();
    }
    store(&folder.join("days"), &indexed, &cached);
    print("a folder with an index", &QUERIES[2..3], "days", &cached);
    expect_file!["cached.txt"].assert_eq(&printed);
}
