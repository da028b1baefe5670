//! What goes to standard error.

use std::fmt::{self, Display};
use std::io::{self, Write};

/// Unlike `eprintln!`, it does not panic when nobody is listening.
pub fn say(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn warn(text: impl Display) {
    say(format_args!("flowtally: warning: {text}"));
}

/// A number and its noun, in the singular or the plural.
pub struct Counted(pub u64, pub &'static str);

impl Display for Counted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}{}", self.0, self.1, if self.0 == 1 { "" } else { "s" })
    }
}
