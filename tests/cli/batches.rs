//! Record batches from the library.

use std::num::NonZeroUsize;

use xcleave::arrow_array::cast::AsArray;
use xcleave::arrow_array::types::Int64Type;
use xcleave::arrow_array::{RecordBatch, RecordBatchReader};
use xcleave::arrow_schema::{ArrowError, DataType};
use xcleave::{Error, ErrorKind, Query, RecordBatches, Records, Run};

use crate::sandbox::{Sandbox, records};

const ROWS: usize = 80_000;

fn all(batches: Result<RecordBatches, Error>) -> Vec<RecordBatch> {
    batches.unwrap().collect::<Result<_, _>>().unwrap()
}

#[test]
fn every_way_to_a_table_gives_the_same_batches() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", records(ROWS));
    let run = || Run::new().input(sandbox.path("in.xml"));
    let batches = all(run().export_batches(&Records::at("r").unwrap()));
    assert!(batches.len() > 1);
    let numbers = batches.iter().flat_map(|batch| batch["@n"].as_primitive::<Int64Type>());
    assert!(numbers.eq((0..ROWS as i64).map(Some)));
    let last = batches.last().unwrap()["v"].as_string::<i32>().iter().next_back();
    assert_eq!(last, Some(Some("value 79999")));

    let cut = run().part_size(5000).jobs(NonZeroUsize::new(3).unwrap());
    assert!(all(cut.export_batches(&Records::guessed())) == batches);
    assert!(all(run().query_batches(&Query::new("//r"))) == batches);
}

#[test]
fn an_empty_result_has_a_schema_and_its_notes() {
    let query = Query::new("//item[@price > 99] ! map { 'n': xs:integer(@price), 'N': name }");
    let sandbox = Sandbox::new();
    let batches = Run::new().input(sandbox.path("shop.xml")).query_batches(&query).unwrap();
    let schema = batches.schema();
    let fields = schema.fields().iter().map(|field| (field.name().as_str(), field.data_type()));
    assert_eq!(Vec::from_iter(fields), [("n", &DataType::Int64), ("N#2", &DataType::Utf8)]);
    assert!(batches.report().notes.iter().any(|note| note.contains("N#2")));
    assert_eq!(batches.count(), 0);
}

#[test]
fn a_fault_comes_before_the_schema_or_as_the_last_batch() {
    let (sandbox, document) = (Sandbox::new(), records(ROWS));
    sandbox.write("cut.xml", &document[..900]);
    let cut = Run::new().input(sandbox.path("cut.xml")).export_batches(&Records::at("r").unwrap());
    assert_eq!(cut.unwrap_err().kind(), ErrorKind::Input);

    // Guessed records are read only when they are asked for.
    sandbox.write("in.xml", &document);
    let run = Run::new().input(sandbox.path("in.xml")).jobs(NonZeroUsize::MIN);
    let batches = run.export_batches(&Records::guessed()).unwrap();
    sandbox.write("in.xml", &document[..900]);
    let Some(Err(ArrowError::ExternalError(error))) = batches.last() else {
        panic!("the change went unnoticed");
    };
    assert!(error.downcast_ref::<Error>().unwrap().to_string().contains("in.xml"));
}
