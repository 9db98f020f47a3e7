//! Items and their categories.

use super::writer::RandomWriter;
use super::{RecordCounts, people, prose};

const PAYMENTS: &[&str] = &["Money order", "Creditcard", "Personal Check", "Cash"];
const SHIPPING: &[&str] = &[
    "Sent by post within the country",
    "Sent abroad on request",
    "The buyer pays a flat rate for delivery",
    "Ask the seller about charges",
];

pub fn item(xml: &mut RandomWriter, counts: &RecordCounts, id: u64) {
    let featured = if xml.random.percent(10) { " featured=\"yes\"" } else { "" };
    xml.put("<item").identifier("id", "item", id).put(featured).put(">\n");
    xml.field("location", people::country);
    xml.field("quantity", RandomWriter::quantity);
    prose::name(xml);
    xml.field("payment", |xml| xml.some_of(PAYMENTS));
    prose::description(xml);
    xml.field("shipping", |xml| xml.some_of(SHIPPING));
    for _ in 0..1 + xml.random.exponential(3.3).min(9) {
        xml.any_reference("incategory", "category", counts.categories);
    }
    xml.open("mailbox");
    for _ in 0..xml.random.exponential(1.44) {
        xml.open("mail");
        xml.field("from", people::correspondent);
        xml.field("to", people::correspondent);
        xml.field("date", RandomWriter::date);
        prose::text(xml);
        xml.close("mail");
    }
    xml.close("mailbox");
    xml.close("item");
}

pub fn category(xml: &mut RandomWriter, id: u64) {
    xml.put("<category").identifier("id", "category", id).put(">\n");
    prose::name(xml);
    prose::description(xml);
    xml.close("category");
}

pub fn edge(xml: &mut RandomWriter, counts: &RecordCounts) {
    let (from, to) = (xml.random.below(counts.categories), xml.random.below(counts.categories));
    xml.put("<edge").identifier("from", "category", from);
    xml.identifier("to", "category", to).put("/>\n");
}
