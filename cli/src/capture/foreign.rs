//! Formats that are recognised only to say what to do about them.

/// A format that is not read, by its name.
#[derive(Clone, Copy)]
pub enum Foreign {
    /// Wireshark's `editcap` converts it.
    Capture(&'static str),
    Archive(&'static str),
}

const MAGICS: &[(&[u8], Foreign)] = &[
    (b"snoop\0\0\0", Foreign::Capture("Solaris snoop")),
    (b"GMBU", Foreign::Capture("Microsoft NetMon (Network Monitor)")),
    (b"RTSS", Foreign::Capture("Microsoft NetMon (Network Monitor)")),
    (b"XCP\0", Foreign::Capture("NetXRay or Windows Sniffer")),
    (b"VL\0\0", Foreign::Capture("NetXRay")),
    (b"TRSNIFF data", Foreign::Capture("DOS Sniffer")),
    (b"\x7fver", Foreign::Capture("Savvius OmniPeek")),
    (b"ObserverPkt", Foreign::Capture("Viavi Observer")),
    (b"iptrace ", Foreign::Capture("AIX iptrace")),
    (b"TR\0d\0\0\0", Foreign::Capture("HP-UX nettl")),
    (b"\0\0\0\x01\0\0\0\0\0\x07\xd0\0", Foreign::Capture("HP-UX nettl")),
    (b"\x05VNF", Foreign::Capture("Visual Networks")),
    (b"\xaa\xaa\xaa\xaa", Foreign::Capture("InfoVista 5View")),
    (b"\x01\x10\x4c\0", Foreign::Capture("Novell LANalyzer")),
    (b"cpse", Foreign::Capture("Colasoft Capsa")),
    (b"LOGG", Foreign::Capture("Vector BLF")),
    (b"\0\0\x02\0\x12\x05\0\x10", Foreign::Capture("Tektronix K12")),
    (b"btsnoop\0", Foreign::Capture("Bluetooth btsnoop")),
    (b"PK\x03\x04", Foreign::Archive("zip")),
    (b"7z\xbc\xaf", Foreign::Archive("7z")),
    (b"Rar!", Foreign::Archive("RAR")),
];

impl Foreign {
    /// How many bytes [`of`](Self::of) may need. A tar file's mark lies furthest in.
    pub const START_LEN: usize = 262;

    pub fn of(start: &[u8]) -> Option<Self> {
        let known = MAGICS.iter().find(|(magic, _)| start.starts_with(magic));
        let is_tar = start.get(257..Self::START_LEN) == Some(b"ustar");
        known.map(|&(_, format)| format).or(is_tar.then_some(Self::Archive("tar")))
    }

    /// What to tell the owner of `file`.
    pub fn advice(self, file: &str) -> String {
        match self {
            Self::Capture(name) => format!(
                "its format, {name}, is not read here; convert it with `editcap -F pcapng {} {}`",
                quoted(file),
                quoted(&format!("{file}.pcapng"))
            ),
            Self::Archive(name) => format!("it is a {name} archive; unpack it first"),
        }
    }
}

/// A name as a shell needs it.
fn quoted(name: &str) -> String {
    match name.chars().all(|letter| letter.is_alphanumeric() || "/._-+".contains(letter)) {
        true => name.into(),
        false => format!("'{}'", name.replace('\'', r"'\''")),
    }
}
