//! Plays a WAV file through a guitar tone stack while its treble pot turns from end to end.
//!
//! ```sh
//! cargo run --release --example tone_stack -- out.wav guitar.wav
//! ```
//!
//! Without a second file, the input is a sawtooth at the pitch of the A string.

use std::error::Error;

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

pdd_macros::circuit! {
    mod tone, file = "tone_stack.cir", symbols = ["treble", "middle", "bass"],
    float = "f32", filter = "trapezoidal",
}

use tone::{Filter, Params};

/// The frames between two readings of the pot.
const BLOCK: usize = 32;

struct Sound {
    rate: u32,
    channels: u16,
    /// Interleaved, with full scale at 1.
    samples: Vec<f32>,
}

fn read(path: &str) -> hound::Result<Sound> {
    let mut reader = WavReader::open(path)?;
    let WavSpec { channels, sample_rate: rate, bits_per_sample, sample_format } = reader.spec();
    let step = 0.5f32.powi(i32::from(bits_per_sample) - 1);
    let samples: hound::Result<_> = match sample_format {
        SampleFormat::Float => reader.samples().collect(),
        SampleFormat::Int => {
            reader.samples::<i32>().map(|level| Ok(level? as f32 * step)).collect()
        }
    };
    Ok(Sound { rate, channels, samples: samples? })
}

fn sawtooth() -> Sound {
    const RATE: u32 = 44_000;
    const PERIOD: u32 = RATE / 110;
    let samples = (0..4 * RATE).map(|n| (n % PERIOD) as f32 / PERIOD as f32 - 0.5).collect();
    Sound { rate: RATE, channels: 1, samples }
}

fn turn_the_treble(Sound { rate, channels, samples }: &mut Sound) {
    let channels = usize::from(*channels);
    let mut filters = vec![Filter::new(&Params::NOMINAL, *rate as f32); channels];
    let blocks = samples.chunks_mut(BLOCK * channels);
    let last = blocks.len().saturating_sub(1).max(1);
    for (index, block) in blocks.enumerate() {
        let pots = Params { treble: index as f32 / last as f32, ..Params::NOMINAL };
        for (channel, filter) in filters.iter_mut().enumerate() {
            filter.set_params(&pots);
            for sample in block.iter_mut().skip(channel).step_by(channels) {
                *sample = filter.step(*sample);
            }
        }
    }
}

fn write(path: &str, sound: &Sound) -> hound::Result<()> {
    let (channels, sample_rate) = (sound.channels, sound.rate);
    let spec =
        WavSpec { channels, sample_rate, bits_per_sample: 32, sample_format: SampleFormat::Float };
    let mut writer = WavWriter::create(path, spec)?;
    sound.samples.iter().try_for_each(|&sample| writer.write_sample(sample))?;
    writer.finalize()
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let (output, mut sound) = match &arguments[..] {
        [output] => (output, sawtooth()),
        [output, input] => (output, read(input).map_err(|error| format!("{input}: {error}"))?),
        _ => return Err("usage: tone_stack OUTPUT.wav [INPUT.wav]".into()),
    };
    turn_the_treble(&mut sound);
    if !sound.samples.iter().all(|sample| sample.is_finite()) {
        return Err("the output is not finite".into());
    }
    write(output, &sound).map_err(|error| format!("{output}: {error}"))?;

    // The difference of two frames weighs the high frequencies.
    let frames = sound.samples.iter().zip(sound.samples.iter().skip(sound.channels.into()));
    let powers: Vec<_> = frames.map(|(before, after)| (after - before).powi(2)).collect();
    for (quarter, part) in powers.chunks(powers.len().div_ceil(4).max(1)).enumerate() {
        let level = 10.0 * (part.iter().sum::<f32>() / part.len() as f32).log10();
        println!("treble from {:2} %: highs at {level:.1} dB", 25 * quarter);
    }
    Ok(())
}
