//! One value of a row, and its text.

use std::fmt::Write;
use std::net::IpAddr;

use flowtally::flow::FlowKey;
use flowtally::monitor::{Prefix, View};

use super::Format;
use crate::readable::{LEAST_SCALED, Scaled};
use crate::size::Size;

/// A value. The table shows it for people; CSV and JSON get plain numbers.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// Empty in CSV and null in JSON. A table leaves out a column of these.
    Absent,
    /// A table aligns it only if it is ASCII.
    Text(&'a str),
    Boolean(bool),
    /// An object in JSON, and otherwise `name=value` for each. No value needs quotes in CSV.
    Object(&'a [(&'static str, Cell<'static>)]),
    /// A config's field and its value.
    Setting(&'static str, f64),
    Address(IpAddr),
    /// An address and the length of its prefix.
    Network(IpAddr, u8),
    Protocol(u8, Option<&'static str>),
    /// Nanoseconds since 1970.
    Time(u64),
    Count(u64),
    /// A count that a table may round.
    Quantity(u64),
    /// Bytes of traffic.
    Volume(u64),
    Scaled(Scaled),
    Memory(Size),
    Rate(u64),
    Real(f64),
    Fraction(f64),
    /// A part and its whole.
    Share(u64, u64),
}

impl Cell<'_> {
    pub fn only_if(self, is_wanted: bool) -> Self {
        if is_wanted { self } else { Self::Absent }
    }

    /// As in CSV, without quotes.
    pub fn plain_text(self) -> String {
        Scratch::default().text(self, Format::Csv).into()
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::Text(_) | Self::Setting(..) | Self::Address(_) | Self::Network(..))
    }
}

/// The names of a flow's cells.
pub const FIELDS: [&str; 5] = ["src", "dst", "sport", "dport", "proto"];

pub(super) fn flow_cells(key: &FlowKey) -> [Cell<'static>; 5] {
    let (from, to) = (key.source(), key.destination());
    [
        Cell::Address(from.ip()),
        Cell::Address(to.ip()),
        Cell::Count(from.port().into()),
        Cell::Count(to.port().into()),
        Cell::Protocol(key.protocol(), key.protocol_name()),
    ]
}

/// The cells of one of `view`'s groups.
pub fn group_cells(view: View, key: &FlowKey) -> [Cell<'static>; 5] {
    let network = |address: IpAddr, prefix: Option<Prefix>| match (address, prefix) {
        (_, None) => Cell::Absent,
        (IpAddr::V4(_), Some(Prefix { ipv4: len @ ..32, .. }))
        | (IpAddr::V6(_), Some(Prefix { ipv6: len @ ..128, .. })) => Cell::Network(address, len),
        _ => Cell::Address(address),
    };
    let (fields, [.., sport, dport, proto]) = (view.fields(), flow_cells(key));
    [
        network(key.source().ip(), fields.src),
        network(key.destination().ip(), fields.dst),
        sport.only_if(fields.sport),
        dport.only_if(fields.dport),
        proto.only_if(fields.proto),
    ]
}

/// Room for one cell's text. Millions of rows make it worth avoiding `format!`.
#[derive(Default)]
pub(super) struct Scratch {
    string: String,
    digits: itoa::Buffer,
}

impl Scratch {
    pub fn text<'a>(&'a mut self, cell: Cell<'a>, format: Format) -> &'a str {
        let Self { string, digits } = self;
        string.clear();
        let is_table = format == Format::Table;
        // Writing to a string cannot fail.
        let _ = match cell {
            Cell::Absent => return if format == Format::Json { "null" } else { "" },
            Cell::Text(text) => return text,
            Cell::Boolean(value) => write!(string, "{value}"),
            Cell::Object(members) => {
                for (name, value) in members {
                    let _ = write!(string, " {name}={}", value.plain_text());
                }
                return string.trim_start();
            }
            Cell::Protocol(_, Some(name)) if is_table => return name,
            Cell::Protocol(number, _) => return digits.format(number),
            Cell::Memory(size) if is_table => write!(string, "{size}"),
            Cell::Rate(rate) if is_table => write!(string, "{:.1} M", rate as f64 / 1e6),
            Cell::Quantity(count @ LEAST_SCALED..) if is_table => {
                write!(string, "{}", Scaled(count as f64))
            }
            Cell::Volume(bytes) if is_table => {
                write!(string, "{}B", Scaled(bytes as f64).before_unit())
            }
            Cell::Count(count)
            | Cell::Quantity(count)
            | Cell::Volume(count)
            | Cell::Memory(Size(count))
            | Cell::Rate(count) => return digits.format(count),
            Cell::Address(IpAddr::V4(address)) => {
                for octet in address.octets() {
                    string.push('.');
                    string.push_str(digits.format(octet));
                }
                return &string[1..];
            }
            Cell::Address(address) => write!(string, "{address}"),
            Cell::Network(address, len) => write!(string, "{address}/{len}"),
            Cell::Time(nanos) => {
                let _ = write!(string, "{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000);
                return string.trim_end_matches('0').trim_end_matches('.');
            }
            Cell::Setting(name, value) => write!(string, "{name}={value}"),
            Cell::Scaled(amount) if is_table => write!(string, "{amount}"),
            Cell::Real(value) => write!(string, "{value:.2}"),
            Cell::Fraction(value) if is_table => write!(string, "{:.3}%", value * 100.0),
            Cell::Fraction(value) | Cell::Scaled(Scaled(value)) => write!(string, "{value}"),
            Cell::Share(part, whole) => {
                let hundredths = (part as f64 / whole as f64 * 1e4 + 0.5) as u64;
                write!(string, "{}.{:02}%", hundredths / 100, hundredths % 100)
            }
        };
        string
    }
}
