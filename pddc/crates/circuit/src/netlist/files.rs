//! Finding and decoding the files of a netlist.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Reads up to one byte more than `limit`, so that an endless file ends too.
pub fn read_bytes(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    read_stream(File::open(path)?, limit)
}

pub fn read_stream(stream: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The text of a file in any of the encodings that simulators write, with `\n` line ends.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let is_plain = |&byte: &u8| matches!(byte, b' '..=b'~' | b'\n' | b'\t');
    // With no early exit, this runs on vectors.
    if bytes.iter().fold(true, |all, byte| all & is_plain(byte))
        && let Ok(text) = str::from_utf8(bytes)
    {
        return text.into();
    }
    let bom = Encoding::for_bom(bytes);
    let body = &bytes[bom.map_or(0, |(_, length)| length)..];
    let wide = bom.map(|(encoding, _)| encoding).or_else(|| guess_utf16(body));
    let mut text = String::with_capacity(body.len());
    match wide.filter(|&encoding| encoding == UTF_16LE || encoding == UTF_16BE) {
        Some(encoding) => text += &encoding.decode_without_bom_handling(body).0,
        // Line by line, because pasted models leave files with both encodings.
        None => {
            for line in body.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
                match str::from_utf8(line) {
                    Ok(line) => text += line,
                    Err(_) => text += &WINDOWS_1252.decode_without_bom_handling(line).0,
                }
            }
        }
    }
    normalize(&text).into()
}

/// One kind of line end, and blanks for stray marks such as DOS's end-of-file byte.
pub fn normalize(text: &str) -> String {
    let plain = |c: char| match c {
        '\r' | '\u{85}' | '\u{2028}' => '\n',
        '\n' | '\t' => c,
        _ if c.is_control() || c == '\u{feff}' => ' ',
        _ => c,
    };
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").chars().map(plain).collect()
}

/// Netlists are mostly ASCII, so in UTF-16 every other byte is mostly zero.
fn guess_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(4096)];
    let zeros = |first| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    (even.max(odd) > head.len() / 8).then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

#[derive(Clone, Debug)]
pub struct Found {
    pub path: PathBuf,
    /// Whether only the file's name matched, and not its folders.
    pub by_name_alone: bool,
}

/// Looks for a path as the netlist wrote it, and then for its file name, in each of `folders`.
pub fn find(written: &str, folders: &[&Path]) -> Option<Found> {
    let written = written.replace('\\', "/");
    let whole = match (written.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(&written),
    };
    let name = PathBuf::from(written.rsplit(['/', ':']).next()?);
    [(whole, false), (name, true)].into_iter().find_map(|(relative, by_name_alone)| {
        let path = folders.iter().find_map(|folder| in_any_case(folder, &relative))?;
        Some(Found { path, by_name_alone })
    })
}

fn in_any_case(folder: &Path, relative: &Path) -> Option<PathBuf> {
    let mut path = folder.to_path_buf();
    for part in relative.iter().filter(|part| *part != ".") {
        if path.join(part).exists() {
            path.push(part);
            continue;
        }
        let wanted = part.to_string_lossy().to_lowercase();
        let listed = if path.as_os_str().is_empty() { Path::new(".") } else { &path };
        let names = fs::read_dir(listed).ok()?.flatten().map(|entry| entry.file_name());
        path.push(names.filter(|name| name.to_string_lossy().to_lowercase() == wanted).min()?);
    }
    path.is_file().then_some(path)
}
