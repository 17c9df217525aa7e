//! Reading a file in the encoding that it was saved in, and writing it back in the same one.

use bstr::ByteSlice;

pub const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    /// UTF-8 or a legacy code page. Either is kept as it is, because paths are bytes.
    Bytes,
    Utf16Little,
    Utf16Big,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum EncodingError {
    #[error("the text is UTF-32; save it as UTF-8")]
    Utf32,
    #[error("the text looks like UTF-16 but is damaged or cut short; save it as UTF-8")]
    BrokenUtf16,
    #[error("the file is UTF-16, which cannot hold bytes that are not valid text")]
    NotText,
}

/// The text of `raw`. A byte-order mark stays in it, so that `encode` gives back the same bytes.
pub fn decode(raw: Vec<u8>) -> Result<(Vec<u8>, Encoding), EncodingError> {
    let (encoding, unit): (_, fn([u8; 2]) -> u16) = match raw[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(EncodingError::Utf32),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => (Encoding::Utf16Little, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => (Encoding::Utf16Big, u16::from_be_bytes),
        _ => return Ok((raw, Encoding::Bytes)),
    };
    let (pairs, []) = raw.as_chunks() else {
        return Err(EncodingError::BrokenUtf16);
    };
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    Ok((text.map_err(|_| EncodingError::BrokenUtf16)?.into_bytes(), encoding))
}

impl Encoding {
    pub fn encode(self, text: Vec<u8>) -> Result<Vec<u8>, EncodingError> {
        let bytes_of = match self {
            Self::Bytes => return Ok(text),
            Self::Utf16Little => u16::to_le_bytes,
            Self::Utf16Big => u16::to_be_bytes,
        };
        let text = text.to_str().map_err(|_| EncodingError::NotText)?;
        Ok(text.encode_utf16().flat_map(bytes_of).collect())
    }
}

pub fn without_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text)
}

/// The text of a shell script without a byte-order mark, and with line feeds if it has only returns.
pub fn script(raw: Vec<u8>) -> Result<Vec<u8>, EncodingError> {
    let (text, _) = decode(raw)?;
    let text = without_mark(&text);
    Ok(if text.contains(&b'\n') { text.into() } else { text.replace("\r", "\n") })
}

/// Reads whatever is not UTF-8 as Windows-1252, the commonest code page and a superset of Latin-1.
pub fn guess(bytes: &[u8]) -> String {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let special = |byte: u8| FROM_0X80.chars().nth(byte.checked_sub(0x80)?.into());
    let legacy = |&byte: &u8| special(byte).unwrap_or(byte.into());
    <[u8]>::utf8_chunks(bytes)
        .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(legacy)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf16_is_read_with_or_without_a_mark_and_written_back_unchanged() {
        for text in ["\u{feff}[café]\r\n", "[café]\r\n"] {
            for encoding in [Encoding::Utf16Little, Encoding::Utf16Big] {
                let raw = encoding.encode(text.into()).unwrap();
                assert_eq!(decode(raw), Ok((text.into(), encoding)));
            }
        }
    }

    #[test]
    fn what_cannot_be_decoded_is_named() {
        assert_eq!(decode(b"\xff\xfe[\0a".into()), Err(EncodingError::BrokenUtf16));
        assert_eq!(decode(b"\xff\xfe\0\0[\0\0\0".into()), Err(EncodingError::Utf32));
    }

    #[test]
    fn stray_bytes_are_windows_1252_and_leave_utf8_alone() {
        assert_eq!(guess(b"caf\xe9 \x80\x9f \xc3\xa9"), "café €Ÿ é");
    }
}
