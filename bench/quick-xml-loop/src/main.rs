//! What a Rust programmer would write with quick-xml, on one thread. `bench/jobs.py` says what each job does.
//!
//! ```text
//! FILE                                                count the elements: the baseline of the benchmarks
//! FILE summary                                        count the elements and the attributes
//! FILE filter RECORDS TESTED PRINTED TEST OPERAND
//! FILE group RECORDS FIELD
//! FILE update RECORDS FIELD
//! FILE columns RECORDS TABLE NAME:TYPE:FIELD...
//! ```

mod columns;
mod input;
mod records;
mod update;

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufWriter, Write};

use input::{BLOCK, Reader, Result};
use quick_xml::events::Event;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let (path, job) = arguments.split_first().ok_or("name the XML file to read")?;
    let reader = input::open(path)?;
    let mut out = BufWriter::with_capacity(BLOCK, std::io::stdout().lock());
    match *job {
        [] => writeln!(out, "{}", count_elements(reader)?)?,
        ["summary"] => writeln!(out, "{:?}", count_elements_and_attributes(reader)?)?,
        ["filter", records, tested, printed, test, operand] => {
            filter(reader, records, [tested, printed], test, operand, &mut out)?;
        }
        ["group", records, field] => group(reader, records, field, &mut out)?,
        ["update", records, field] => update::delete(reader, records, field, &mut out)?,
        ["columns", records, table, ref fields @ ..] => {
            columns::write(reader, records, fields, File::create(table)?)?;
        }
        _ => return Err("there is no such job".into()),
    }
    Ok(out.flush()?)
}

fn count_elements(mut events: Reader) -> quick_xml::Result<u64> {
    let mut scratch = Vec::new();
    let mut count = 0;
    loop {
        scratch.clear();
        let event = events.read_event_into(&mut scratch)?;
        if matches!(event, Event::Eof) {
            return Ok(count);
        }
        count += u64::from(matches!(event, Event::Start(_) | Event::Empty(_)));
    }
}

fn count_elements_and_attributes(mut events: Reader) -> Result<(u64, u64)> {
    let (mut scratch, mut elements, mut attributes) = (Vec::new(), 0, 0);
    loop {
        scratch.clear();
        match events.read_event_into(&mut scratch)? {
            Event::Start(tag) | Event::Empty(tag) => {
                elements += 1;
                for attribute in tag.attributes().with_checks(false) {
                    attributes += u64::from(attribute?.key.as_namespace_binding().is_none());
                }
            }
            Event::Eof => return Ok((elements, attributes)),
            _ => {}
        }
    }
}

fn filter(
    reader: Reader,
    records: &str,
    fields: [&str; 2],
    test: &str,
    operand: &str,
    out: &mut impl Write,
) -> Result<()> {
    let bound = operand.parse().unwrap_or(f64::NAN);
    let passes = |value: &str| match test {
        "equals" => value == operand,
        "contains" => value.contains(operand),
        _ => value.parse().is_ok_and(|number: f64| number > bound),
    };
    records::for_each(reader, records, &fields, |record| {
        if record[0].iter().any(passes) {
            record[1].iter().try_for_each(|value| writeln!(out, "{value}"))?;
        }
        Ok(())
    })
}

fn group(reader: Reader, records: &str, field: &str, out: &mut impl Write) -> Result<()> {
    let mut counts = HashMap::<String, u64>::new();
    records::for_each(reader, records, &[field], |record| {
        for value in record[0].iter() {
            match counts.get_mut(value) {
                Some(count) => *count += 1,
                None => _ = counts.insert(value.into(), 1),
            }
        }
        Ok(())
    })?;
    let mut counts = Vec::from_iter(counts);
    counts.sort_unstable();
    Ok(counts.iter().try_for_each(|(value, count)| writeln!(out, "{value} {count}"))?)
}
