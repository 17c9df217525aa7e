//! `--json`: one object to a line. Bytes that are not UTF-8 become U+FFFD, and no URL shows its
//! password or token.

use super::outcome::{Ending, Outcome};
use crate::mr::action::{Problem, Target};
use crate::url;
use bstr::ByteSlice;
use serde_json::{Value, json};
use std::io::{self, Write};

pub fn line(value: &Value) -> Vec<u8> {
    url::redact(format!("{value}\n").as_bytes()).into()
}

pub fn outcome(to: &mut dyn Write, target: &Target, outcome: &Outcome) -> io::Result<()> {
    let (result, status) = match &outcome.ending {
        Ending::Ok => ("ok", Some(0)),
        Ending::Skipped | Ending::LeftOut(_) => ("skipped", None),
        Ending::Failed(Problem::Command { exit, .. }) => ("failed", Some(exit.status())),
        Ending::Failed(_) => ("failed", None),
    };
    let fields = json!({
        "repo": target.repo.path.to_string_lossy(),
        "action": outcome.action,
        "result": result,
        "status": status,
        "seconds": outcome.duration.as_millis() as f64 / 1000.0,
    });
    // The output may be larger than memory, so it is streamed into the open object.
    write!(to, r#"{},"output":""#, fields.to_string().trim_end_matches('}'))?;
    let mut string = StringContent { to, unfinished: Vec::new() };
    outcome.output.copy_to(&mut string)?;
    string.flush()?;
    to.write_all(b"\"}\n")
}

/// Writes the inside of a JSON string.
struct StringContent<'a> {
    to: &'a mut dyn Write,
    /// The end of the last piece, if it may be the start of a character.
    unfinished: Vec<u8>,
}

impl Write for StringContent<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unfinished.extend(bytes);
        let doubtful =
            self.unfinished.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
        // A URL is redacted whole, so the last word waits, unless it is longer than any URL.
        let word =
            self.unfinished.len() - self.unfinished.rfind_byteset(" \t\r\n").map_or(0, |at| at + 1);
        let doubtful = if word <= 4096 { word } else { doubtful };
        let kept = self.unfinished.split_off(self.unfinished.len() - doubtful);
        self.flush()?;
        self.unfinished = kept;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let quoted = serde_json::to_vec(&String::from_utf8_lossy(&url::redact(&std::mem::take(
            &mut self.unfinished,
        ))))?;
        self.to.write_all(&quoted[1..quoted.len() - 1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_may_be_split_between_pieces() {
        let mut written = Vec::new();
        let mut string = StringContent { to: &mut written, unfinished: Vec::new() };
        b"\"\xe2\x82\xac\xff\n\xe2".chunks(1).for_each(|piece| string.write_all(piece).unwrap());
        string.flush().unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), "\\\"€\u{fffd}\\n\u{fffd}");
    }
}
