//! Opens bytes as an input, for the tests of reading.

use std::io::{self, Cursor, Read};

use xcleave_xml::Fault;
use xcleave_xml::input::{Input, InputOptions, as_fault};

pub fn open_all(bytes: &[u8], options: &InputOptions) -> io::Result<Vec<Input>> {
    Input::from_stream("test", Box::new(Cursor::new(bytes.to_vec())), options)
}

pub fn open(bytes: &[u8], options: &InputOptions) -> Input {
    open_all(bytes, options).unwrap().remove(0)
}

pub fn text_of(input: &Input) -> io::Result<String> {
    io::read_to_string(input.reader()?)
}

/// The fault that opening or reading gives, and the bytes that were delivered before it.
pub fn failure(bytes: &[u8]) -> (Fault, Vec<u8>) {
    let mut delivered = Vec::new();
    let inputs = open_all(bytes, &InputOptions::default());
    let error =
        inputs.and_then(|inputs| inputs[0].reader()?.read_to_end(&mut delivered)).unwrap_err();
    (as_fault(&error).unwrap_or_else(|| panic!("not a fault: {error}")).clone(), delivered)
}

pub fn recovering() -> InputOptions {
    InputOptions { recover: true, ..InputOptions::default() }
}
