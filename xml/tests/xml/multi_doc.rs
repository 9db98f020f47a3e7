//! How `--multi-doc` divides a stream.

use std::io;

use xcleave_xml::input::InputOptions;

use crate::streams::{open, recovering};

fn divide(stream: &str) -> io::Result<Vec<String>> {
    let mut documents = open(stream.as_bytes(), &InputOptions::default()).documents()?;
    let mut found = Vec::<String>::new();
    let (mut offset, mut line) = (0, 1);
    while let Some(start) = documents.next_document()? {
        assert_eq!((start.offset, start.line), (offset, line));
        let text = io::read_to_string(&mut documents)?;
        offset += text.len() as u64;
        line += text.matches('\n').count() as u64;
        found.push(text);
    }
    Ok(found)
}

#[test]
fn every_byte_belongs_to_one_document() {
    let cases: [&[&str]; 7] = [
        &[""],
        &["<a/>\n", "<a><a/></a><!--<b/>-->", "<b c='>'>x</b>"],
        &[
            "<?xml version='1.0'?><a/><?p?>\n",
            "<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e '<a/>'>]><a/>",
        ],
        &["\u{FEFF}<a/>\n", "\u{FEFF}<a/>", "\u{FEFF}<?xml version='1.0'?><a/>"],
        &["<a><![CDATA[</a><a>]]></a>", "<!DOCTYPE a><a/> "],
        &["<a/>", "<a><b"],
        &["<row>some text</row>\n"; 20_000],
    ];
    for documents in cases {
        assert_eq!(divide(&documents.concat()).unwrap(), documents);
    }
}

#[test]
fn a_change_of_encoding_is_refused() {
    let error = divide("<a/><?xml version='1.0' encoding='latin1'?><a/>").unwrap_err();
    assert!(error.to_string().contains("ISO-8859-1"), "{error}");
}

#[test]
fn a_change_of_encoding_is_not_repaired() {
    let stream =
        "<?xml version='1.0' encoding='latin1'?><a/><?xml version='1.0' encoding='UTF-8'?><a>é</a>";
    let mut documents = open(stream.as_bytes(), &recovering()).documents().unwrap();
    documents.next_document().and_then(|_| documents.next_document()).unwrap();
    assert!(io::read_to_string(documents).unwrap_err().to_string().contains("declares UTF-8"));
}
