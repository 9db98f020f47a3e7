//! Holds the kernels against each other, and all of them against quick-xml.

use std::sync::Arc;

use proptest::prelude::*;
use quick_xml::events::{BytesStart, Event};
use xcleave_xml::project::{PositionDetail, Projection, Projector};
use xcleave_xml::scan::{Chain, Kernel, Scanner};
use xcleave_xml::{Fault, Node, Prolog, QName, Receiver, TreeBuilder};

use crate::documents::{config, damaged, document, sound_and_damaged};

fn parse(scanner: &mut Scanner, bytes: &[u8]) -> Result<Node, Fault> {
    let prolog = Prolog::read(bytes, true, &Default::default())?.unwrap();
    let doctype = prolog.doctype.map(|doctype| doctype.start as u64..doctype.end as u64);
    scanner.set_document(&Arc::default(), doctype);
    let mut chunk = scanner.scan_all(&bytes[prolog.content_start..], prolog.content_start as u64);
    let mut chain = Chain::new(Arc::default());
    chain.link(&mut chunk);
    chunk.fault().cloned().map_or_else(|| chain.finish(chunk.end()), Err)?;
    let mut projector =
        Projector::new(Arc::new(Projection::everything()), Arc::default(), PositionDetail::Nodes);
    let mut tree = projector.start(TreeBuilder::new(), &[]);
    tree.add(&chunk, 0..chunk.token_count());
    Ok(tree.into_builder().finish())
}

/// Events as text, without namespace declarations.
#[derive(Debug, Default, PartialEq)]
struct Events(String);

impl Receiver for Events {
    fn start_element(&mut self, name: &QName) {
        self.0 += &format!("({} ", name.lexical());
    }

    fn namespace(&mut self, _: &str, _: &str) {}

    fn attribute(&mut self, name: &QName, value: &str) {
        self.0 += &format!("@{}={value:?} ", name.lexical());
    }

    fn text(&mut self, text: &str) {
        self.0 += text;
    }

    fn comment(&mut self, text: &str) {
        self.0 += &format!("(!{text})");
    }

    fn instruction(&mut self, target: &str, text: &str) {
        self.0 += &format!("(?{target} {text})");
    }

    fn end_element(&mut self, _: &QName) {
        self.0 += ")";
    }
}

fn events(kernel: Kernel, bytes: &[u8]) -> Result<Events, Fault> {
    events_of(&mut Scanner::new(kernel, Arc::default(), None), bytes)
}

fn events_of(scanner: &mut Scanner, bytes: &[u8]) -> Result<Events, Fault> {
    let mut events = Events::default();
    parse(scanner, bytes)?.get().send(&mut events);
    Ok(events)
}

fn text_of(bytes: impl AsRef<[u8]>) -> String {
    String::from_utf8(bytes.as_ref().to_vec()).unwrap()
}

fn events_of_quick_xml(document: &str) -> Events {
    let (mut reader, mut events, mut depth) =
        (quick_xml::Reader::from_str(document), Events::default(), 0);
    reader.config_mut().expand_empty_elements = true;
    let start = |events: &mut Events, tag: &BytesStart<'_>| {
        events.start_element(&QName::unqualified(&text_of(tag.name().into_inner())));
        for attribute in tag.attributes().map(Result::unwrap) {
            let name = text_of(attribute.key.into_inner());
            if !name.starts_with("xmlns") {
                events.attribute(
                    &QName::unqualified(&name),
                    &quick_xml::escape::unescape(&text_of(&*attribute.value)).unwrap(),
                );
            }
        }
    };
    loop {
        match reader.read_event().unwrap() {
            Event::Eof => return events,
            Event::Start(tag) => depth += (start(&mut events, &tag), 1).1,
            Event::End(_) => depth -= (events.end_element(&QName::unqualified("")), 1).1,
            Event::Text(text) if depth > 0 => events.text(&text_of(&*text)),
            Event::CData(text) => events.text(&text_of(&*text)),
            Event::GeneralRef(name) => events
                .text(&quick_xml::escape::unescape(&format!("&{};", text_of(&*name))).unwrap()),
            Event::Comment(text) => events.comment(&text_of(&*text)),
            Event::PI(instruction) => events.instruction(
                &text_of(instruction.target()),
                text_of(instruction.content()).trim_start(),
            ),
            _ => {}
        }
    }
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn every_kernel_reads_what_quick_xml_reads(document in document()) {
        for kernel in Kernel::available() {
            prop_assert_eq!(events(kernel, document.as_bytes()), Ok(events_of_quick_xml(&document)), "{}", kernel.name());
        }
    }

    #[test]
    fn every_kernel_finds_the_same_fault(bytes in damaged()) {
        let outcomes: Vec<_> = Kernel::available().into_iter().map(|kernel| events(kernel, &bytes)).collect();
        prop_assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{outcomes:?}");
    }

    #[test]
    fn familiar_tags_hide_no_fault((sound, mut bytes) in sound_and_damaged()) {
        // Tags near the end are always read the slow way.
        bytes.extend([b' '; 100]);
        for kernel in Kernel::available() {
            let mut scanner = Scanner::new(kernel, Arc::default(), None);
            events_of(&mut scanner, sound.as_bytes()).unwrap();
            prop_assert_eq!(events_of(&mut scanner, &bytes), events(kernel, &bytes));
        }
    }
}

#[test]
fn no_byte_that_needs_a_second_look_hides_in_a_long_run_of_ascii() {
    for (kernel, at) in Kernel::available()
        .into_iter()
        .flat_map(|kernel| [0, 500, 1019, 1020, 1021, 2044, 2045, 2500].map(|at| (kernel, at)))
    {
        let (before, after) = ("x".repeat(at), "x".repeat(2500 - at));
        let read = |odd: &[u8]| {
            events(kernel, &[b"<a>", before.as_bytes(), odd, after.as_bytes(), b"</a>"].concat())
        };
        assert_eq!(read(b"\r\n"), Ok(Events(format!("(a {before}\n{after})"))));
        assert_eq!(read("é".as_bytes()), Ok(Events(format!("(a {before}é{after})"))));
        for forbidden in [&b"\x80"[..], b"\xC3", b"\xEF\xBF\xBF"] {
            assert_eq!(read(forbidden).unwrap_err().offset, at as u64 + 3);
        }
    }
}

#[test]
fn an_attribute_is_read_the_same_when_its_name_is_familiar() {
    let tags = (0..70).flat_map(|length| {
        let (name, value) = ("n".repeat(length % 34 + 1), "v".repeat(length));
        [
            format!("<e {name}='{value}' b=\"'\"/>"),
            format!("<e {name} ='{value}'\nb='\"'/>"),
            format!("<e b='' {name}=\"{value}\"/>"),
        ]
    });
    let document = format!("<all>{}</all>", tags.collect::<String>().repeat(2));
    for kernel in Kernel::available() {
        assert_eq!(events(kernel, document.as_bytes()), Ok(events_of_quick_xml(&document)));
        for faulty in ["b='1' b='2'", "b='1\" c='2'", "b b='1'", "b'1'", "='1'", "b='<'"] {
            let document = format!("<all><e b ='0'/><e b='0'/><e {faulty}/>{:99}</all>", "");
            assert!(events(kernel, document.as_bytes()).is_err(), "{faulty}");
        }
    }
}

#[test]
fn attributes_are_read_in_any_order_and_with_values_of_any_length() {
    let values = ["v", "&lt;", "'", "é>", "&#xA;"];
    let tags = (0..1200).map(|n: usize| {
        let attribute = |place: usize| {
            let value = values[(n + place) % 5].repeat(n * place % 7) + &"w".repeat(n % 71);
            format!(" a{}=\"{value}\"", (n / 12_usize.pow(place as u32) % 12) * 4 + place)
        };
        format!("<e{}{}", (0..4).map(attribute).collect::<String>(), ["/>", " />", "></e>"][n % 3])
    });
    let document = format!("<all>{}</all>", tags.map(|tag| tag.repeat(2)).collect::<String>());
    let expected = events_of_quick_xml(&document);
    for kernel in Kernel::available() {
        assert!(events(kernel, document.as_bytes()).unwrap() == expected, "{}", kernel.name());
    }
}

#[test]
fn references_are_checked_and_decoded_where_one_span_of_the_first_stage_ends() {
    let sound = "&amp;<![CDATA[&&lt;]]>&#233;<!--&--><e a='&quot;'/>&gt;<e a='&#10;'/>&lt;";
    for (kernel, at) in Kernel::available()
        .into_iter()
        .flat_map(|kernel| (16_300..16_390).map(move |at| (kernel, at)))
    {
        let around = |middle: &str| format!("<a>{}{middle}{:99}</a>", "x".repeat(at), "");
        let document = around(sound);
        assert!(events(kernel, document.as_bytes()) == Ok(events_of_quick_xml(&document)), "{at}");
        let faulty = ["&lt ", "&quote;", "&#x0;", "&#1;", "&#xD800;", "&;", "&ap;"][at % 7];
        let fault = events(kernel, around(faulty).as_bytes()).unwrap_err();
        assert_eq!(fault.offset, at as u64 + 3, "{faulty}");
    }
}
