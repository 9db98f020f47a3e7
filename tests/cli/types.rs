//! The types of Parquet columns, and that no value is rounded on its way there.

use parquet::basic::LogicalType;
use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::sandbox::{CUTS, Sandbox};

/// The name and type of each column that a command writes, and its rows.
#[track_caller]
fn table(sandbox: &Sandbox, command: &[&str]) -> (String, Vec<String>) {
    sandbox.run(&[command, &["-o", "out.pq"]].concat()).ok();
    let file = std::fs::File::open(sandbox.path("out.pq")).unwrap();
    let reader = SerializedFileReader::new(file).unwrap();
    let columns = reader.metadata().file_metadata().schema_descr().columns().iter().map(|column| {
        let name = match column.logical_type_ref() {
            Some(LogicalType::Decimal(_)) => format!("DECIMAL({})", column.type_scale()),
            Some(LogicalType::Timestamp(_)) => "TIMESTAMP".into(),
            Some(LogicalType::Date) => "DATE".into(),
            Some(_) => "STRING".into(),
            None => column.physical_type().to_string(),
        };
        format!("{} {name}", column.path().string())
    });
    let columns = columns.collect::<Vec<_>>().join(", ");
    (columns, reader.get_row_iter(None).unwrap().map(|row| row.unwrap().to_string()).collect())
}

#[test]
fn an_exported_number_is_never_rounded() {
    let (sandbox, nines) = (Sandbox::new(), "9".repeat(38));
    for (values, column, rows) in [
        (["1.5", "0.30000000000000004"], "DOUBLE", ["1.5", "0.30000000000000004"]),
        (["99999999999999.99", "-7"], "DECIMAL(2)", ["99999999999999.99", "-7.00"]),
        (["9007199254740993", "1.5e-1"], "DECIMAL(2)", ["9007199254740993.00", "0.15"]),
        (
            [&nines, "-18446744073709551616"],
            "DECIMAL(0)",
            [&format!("{nines}."), "-18446744073709551616."],
        ),
        ([&nines, "0.5"], "STRING", [&format!("\"{nines}\""), "\"0.5\""]),
    ] {
        // The values come late, when the type of the column seems settled.
        let start = "<r v='1'/><r v='2'/><r v='3'/>".repeat(3);
        let end = values.map(|value| format!("<r v='{value}'/>")).concat();
        sandbox.write("in.xml", format!("<all>{start}{end}{start}</all>"));
        for cuts in CUTS {
            let found = table(&sandbox, &[&["export", "in.xml"], cuts].concat());
            assert_eq!(found.0, format!("@v {column}"));
            let plain = |row: &str| row.replace(" .", " 0.").replace(".}", "}");
            let found: Vec<_> = found.1[9..11].iter().map(|row| plain(row)).collect();
            assert_eq!(found, rows.map(|row| plain(&format!("{{@v: {row}}}"))));
        }
    }
}

#[test]
fn the_numbers_of_a_query_are_never_rounded() {
    let sandbox = Sandbox::new();
    for (query, column, first) in [
        ("1.1, 2", "DECIMAL(9)", "1.100000000"),
        ("10 div 3", "DECIMAL(18)", "3.333333333333333333"),
        ("2, 1.5e0, 0.5", "DOUBLE", "2.0"),
        ("9007199254740993, 0.5e0", "DECIMAL(1)", "9007199254740993.0"),
        ("18446744073709551616, 1.5", "DECIMAL(9)", "18446744073709551616.000000000"),
        ("9007199254740993, 1 div 0e0", "STRING", "\"9007199254740993\""),
        (
            "1.000000000000000000000000000000000000001",
            "STRING",
            "\"1.000000000000000000000000000000000000001\"",
        ),
    ] {
        let (columns, rows) = table(&sandbox, &["query", query]);
        assert_eq!(
            [&columns, &rows[0]],
            [&format!("value {column}"), &format!("{{value: {first}}}")]
        );
    }
}

#[test]
fn a_cast_gives_a_column_its_type_whether_or_not_values_come() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.xml",
        "<all><r k='1'><n>1</n><on>2024-02-29</on><at>2024-02-29T00:00:00</at></r><r k='2'/></all>",
    );
    let record = "let $n := xs:integer(n) return map { 'i': $n, 'd': n cast as xs:decimal?, 'f': n * 2, 'q': $n div 2, \
        'b': xs:boolean(n), 'on': xs:date(on), 'at': xs:dateTime(at), 's': n, 'sum': sum(n ! xs:decimal(.)), \
        'l': array { n ! xs:long(.) }, 'm': n ! map { 'x': number(.), 'X': 1 } }";
    let expected = "i INT64, d DECIMAL(9), f DOUBLE, q DECIMAL(9), b BOOLEAN, on DATE, at TIMESTAMP, s STRING, \
        sum DECIMAL(9), l.list.element INT64, m.x DOUBLE, m.X#2 INT64";
    for (key, rows) in [(1, 1), (2, 1), (3, 0)] {
        let found = table(&sandbox, &["query", &format!("//r[@k = {key}] ! ({record})"), "in.xml"]);
        assert_eq!((&*found.0, found.1.len()), (expected, rows), "{key}");
    }
}

/// It has no digits of numbers, and takes these for doubles.
#[test]
fn a_stored_guide_of_version_1_is_rebuilt() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", "<all><r><v>99999999999999.99</v></r><r><v>0.01</v></r></all>");
    sandbox.run(&["guide", "in.xml", "--part-size=40B"]).ok();
    let old = include_bytes!("../fixtures/dataguide-1/dataguide");
    let entries = std::fs::read_dir(sandbox.cache()).unwrap().map(|entry| entry.unwrap().path());
    let stored = entries.map(|entry| entry.join("dataguide")).find(|file| file.exists()).unwrap();
    std::fs::write(&stored, old).unwrap();
    let (columns, rows) = table(&sandbox, &["export", "in.xml", "--part-size=40B"]);
    assert_eq!([&*columns, &*rows[0]], ["v DECIMAL(2)", "{v: 99999999999999.99}"]);
    assert_ne!(std::fs::read(&stored).unwrap(), old);
}
