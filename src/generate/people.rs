//! The users of the site. Names are made up, and hosts lie in a reserved domain.

use super::RecordCounts;
use super::words::{
    CITIES, COUNTRIES, GIVEN_NAMES, HOSTS, PROVINCES, SURNAME_ENDS, SURNAME_MIDDLES, SURNAME_STARTS,
};
use super::writer::RandomWriter;

struct Surname([&'static str; 3]);

impl Surname {
    fn any(xml: &mut RandomWriter) -> Surname {
        let choices = [SURNAME_STARTS, SURNAME_MIDDLES, SURNAME_ENDS];
        Surname(choices.map(|syllables| *xml.random.pick(syllables)))
    }

    fn write<'p, 'w>(&self, xml: &'p mut RandomWriter<'w>) -> &'p mut RandomWriter<'w> {
        self.0.iter().fold(xml, |xml, syllable| xml.put(syllable))
    }

    fn full_name<'p, 'w>(&self, xml: &'p mut RandomWriter<'w>) -> &'p mut RandomWriter<'w> {
        self.write(xml.any_of(GIVEN_NAMES).put(" "))
    }

    fn mail_address<'p, 'w>(&self, xml: &'p mut RandomWriter<'w>) -> &'p mut RandomWriter<'w> {
        self.write(xml.put("mailto:")).put("@").any_of(HOSTS).put(".test")
    }
}

/// The sender or the receiver of a mail.
pub fn correspondent<'p, 'w>(xml: &'p mut RandomWriter<'w>) -> &'p mut RandomWriter<'w> {
    let surname = Surname::any(xml);
    surname.mail_address(surname.full_name(xml).put(" "))
}

pub fn country<'p, 'w>(xml: &'p mut RandomWriter<'w>) -> &'p mut RandomWriter<'w> {
    if xml.random.percent(75) { xml.put("United States") } else { xml.any_of(COUNTRIES) }
}

pub fn person(xml: &mut RandomWriter, counts: &RecordCounts, id: u64) {
    let surname = Surname::any(xml);
    xml.put("<person").identifier("id", "person", id).put(">\n");
    xml.field("name", |xml| surname.full_name(xml));
    xml.field("emailaddress", |xml| surname.mail_address(xml));
    xml.optional_field("phone", |xml| {
        let after_country = xml.put("+").any_number(0, 230, 1);
        after_country.put(" (").any_number(10, 999, 1).put(") ").any_number(0, 99_999_999, 8)
    });
    if xml.random.percent(50) {
        address(xml);
    }
    xml.optional_field("homepage", |xml| {
        surname.write(xml.put("http://www.").any_of(HOSTS).put(".test/~"))
    });
    xml.optional_field("creditcard", |xml| {
        ["", " ", " ", " "].iter().fold(xml, |xml, gap| xml.put(gap).any_number(1000, 9999, 4))
    });
    if xml.random.percent(50) {
        profile(xml, counts);
    }
    if xml.random.percent(50) {
        xml.open("watches");
        for _ in 0..xml.random.exponential(4.5) {
            xml.any_reference("watch", "open_auction", counts.open_auctions);
        }
        xml.close("watches");
    }
    xml.close("person");
}

fn address(xml: &mut RandomWriter) {
    let street = Surname::any(xml);
    xml.open("address");
    xml.field("street", |xml| street.write(xml.any_number(1, 99, 1).put(" ")).put(" St"));
    xml.field("city", |xml| xml.any_of(CITIES));
    xml.field("country", country);
    xml.optional_field("province", |xml| xml.any_of(PROVINCES));
    xml.field("zipcode", |xml| xml.any_number(3, 39, 1));
    xml.close("address");
}

fn profile(xml: &mut RandomWriter, counts: &RecordCounts) {
    // A bell around 40,000 dollars, cut off at the least income.
    let income = xml.random.bell(20_000_000).saturating_sub(6_000_000).max(990_000);
    xml.put("<profile income=\"").money(income).put("\">\n");
    for _ in 0..xml.random.exponential(3.5) {
        xml.any_reference("interest", "category", counts.categories);
    }
    xml.optional_field("education", |xml| {
        xml.any_of(&["High School", "College", "Graduate School", "Other"])
    });
    xml.optional_field("gender", |xml| xml.any_of(&["female", "male"]));
    xml.field("business", |xml| xml.any_of(&["Yes", "No"]));
    let age = xml.random.bell(100).saturating_sub(20).max(18);
    xml.optional_field("age", |xml| xml.number(age));
    xml.close("profile");
}
