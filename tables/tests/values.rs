//! The fields of a query's values, as they travel to another process.

use std::io::Write;

use xcleave_tables::{
    ENCODERS, Formulas, InferredItems, RecordFormat, RecordLayout, Spool, Spooled, ValueMapping,
};
use xcleave_xquery::{Atomic, Item, Sequence};

#[test]
fn a_mapping_that_is_read_back_gives_the_same_table() {
    let map = |key, value| Item::Map([(Atomic::untyped(key), value)].into_iter().collect());
    let (format, mut table) = (RecordFormat::Csv(Formulas::Kept), Vec::new());
    let mut spool = Spool::new(&mut table, format);
    let inner = map("b", Atomic::integer(7).into());
    for record in [map("a", inner.into()), map("list", Sequence::range(1, 2))] {
        let mut bytes = Vec::new();
        ENCODERS[0](&record, &mut bytes).unwrap();
        bytes.push(b'\n');
        spool.write_all(&bytes).unwrap();
    }
    let Spooled::Values(mapping, _, batches) = spool.finish(&InferredItems::Unknown).unwrap()
    else {
        panic!("the records are not values");
    };

    let bytes = mapping.to_bytes();
    assert!(ValueMapping::from_bytes(&bytes[..bytes.len() - 1]).is_none());
    let (mapping, schema) = ValueMapping::from_bytes(&bytes).unwrap();
    let layout = RecordLayout::new(schema, format).unwrap();
    let mut writer = layout.writer(&mut table).unwrap();
    for batch in batches {
        writer.write(layout.batch(mapping.source(&batch.unwrap()))).unwrap();
    }
    writer.finish().unwrap();
    assert_eq!(String::from_utf8(table).unwrap(), "a.b,list\n7,\n,\"[1,2]\"\n");
}
