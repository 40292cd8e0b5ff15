//! QR codes as PNG, as SVG and for a terminal.

use qrcode::render::{svg, unicode};
use qrcode::{Color, EcLevel, QrCode};

use super::error::{Error, Result};

const QUIET_MODULES: usize = 4;
const PIXELS_PER_MODULE: usize = 8;

pub struct Qr(QrCode);

impl Qr {
    pub fn new(link: &str) -> Result<Self> {
        let code = [EcLevel::M, EcLevel::L]
            .into_iter()
            .find_map(|level| QrCode::with_error_correction_level(link, level).ok());
        code.map(Self).ok_or_else(|| {
            Error::invalid(format!(
                "a link of {} bytes does not fit a QR code; use the short link",
                link.len()
            ))
        })
    }

    pub fn svg(&self) -> String {
        self.0.render::<svg::Color<'_>>().min_dimensions(320, 320).build()
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let (modules, colors) = (self.0.width(), self.0.to_colors());
        let side = (modules + 2 * QUIET_MODULES) * PIXELS_PER_MODULE;
        let module = |pixel: usize| {
            (pixel / PIXELS_PER_MODULE)
                .checked_sub(QUIET_MODULES)
                .filter(|module| *module < modules)
        };
        let shade = |pixel: usize| match (module(pixel % side), module(pixel / side)) {
            (Some(x), Some(y)) if colors[y * modules + x] == Color::Dark => 0,
            _ => u8::MAX,
        };
        let pixels: Vec<u8> = (0..side * side).map(shade).collect();
        let mut image = Vec::new();
        let encoder = png::Encoder::new(&mut image, side as u32, side as u32);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&pixels))
            .map_err(Error::unavailable)?;
        Ok(image)
    }

    /// With `colour`, it is black on white whatever the terminal's theme.
    pub fn terminal(&self, colour: bool) -> String {
        let blocks = self.0.render::<unicode::Dense1x2>().build();
        let paint = |line: &str| {
            if colour { format!("\x1b[30;107m{line}\x1b[0m\n") } else { format!("{line}\n") }
        };
        blocks.lines().map(paint).collect()
    }
}
