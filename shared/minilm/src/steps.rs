//! The steps of a BERT model. Each works on a matrix with a row for each token, and keeps its buffers for the next.

use rten_gemm::{GemmExecutor, GemmInputA, GemmInputB, GemmOptions, PackedBMatrix, QuantParams};
use rten_simd::{Isa, SimdOp, SimdUnaryOp};
use rten_tensor::Matrix;
use rten_vecmath::{Gelu, MinMax, Normalize, NormalizeOptions, Quantize, Softmax, Sum, SumSquareSub};

use crate::{Error, Result, WIDTH};

const HEADS: usize = 12;
const HEAD_WIDTH: usize = WIDTH / HEADS;
const NORM_EPSILON: f32 = 1e-12;

/// A vector for each token, or for each position.
pub struct Table {
    pub steps: Vec<u8>,
    pub scale: f32,
    pub zero: i32,
}

impl Table {
    pub fn add_row(&self, number: usize, sums: &mut [f32]) -> Result<()> {
        let row = self.steps.chunks_exact(WIDTH).nth(number).ok_or(Error::UnknownToken)?;
        sums.iter_mut().zip(row).for_each(|(sum, &step)| *sum += (i32::from(step) - self.zero) as f32 * self.scale);
        Ok(())
    }
}

pub struct Norm {
    pub scales: Vec<f32>,
    pub biases: Vec<f32>,
}

impl Norm {
    pub fn apply(&self, states: &mut [f32]) {
        for row in states.chunks_exact_mut(WIDTH) {
            let mean = Sum::new(row).dispatch() / WIDTH as f32;
            let variance = SumSquareSub::new(row, mean).dispatch() / WIDTH as f32;
            let options = NormalizeOptions {
                pre_scale_bias: mean,
                scale: (variance + NORM_EPSILON).sqrt().recip(),
                element_scale: Some(&self.scales),
                bias: 0.0,
                element_bias: Some(&self.biases),
            };
            Normalize::new_mut(row, options).dispatch();
        }
    }
}

pub fn gelu(values: &mut [f32]) {
    Gelu {}.map_mut(values);
}

#[derive(Default)]
pub struct Quantizer {
    room: Vec<u8>,
    products: Vec<i32>,
}

/// Values in 256 steps from the lowest to the highest, as ONNX's `DynamicQuantizeLinear` has them.
pub struct Input<'a> {
    steps: &'a [u8],
    scale: f32,
    zero: u8,
    /// Room for what they are multiplied into.
    products: &'a mut Vec<i32>,
}

impl Quantizer {
    pub fn of(&mut self, values: &[f32]) -> Input<'_> {
        let (lowest, highest) = MinMax::new(values).dispatch();
        let scale = (highest.max(0.0) - lowest.min(0.0)) / 255.0;
        let zero = (-lowest.min(0.0) / scale).round_ties_even() as u8;
        self.room.reserve(values.len());
        let room = &mut self.room.spare_capacity_mut()[..values.len()];
        Input {
            steps: Quantize::new(values, room, scale.recip(), zero).dispatch(),
            scale,
            zero,
            products: &mut self.products,
        }
    }
}

/// A product with a matrix of signed bytes, which has a scale and a bias for each output.
pub struct Linear {
    matrix: PackedBMatrix<i8>,
    inputs: usize,
    scales: Vec<f32>,
    biases: Vec<f32>,
}

impl Linear {
    pub fn new(steps: &[i8], scales: Vec<f32>, biases: Vec<f32>) -> Self {
        let inputs = steps.len() / biases.len();
        let matrix = GemmExecutor::<u8, i8, i32>::new().prepack_b(Matrix::from_data([inputs, biases.len()], steps));
        Self { matrix, inputs, scales, biases }
    }

    pub fn write(&self, input: Input, output: &mut Vec<f32>) -> Result<()> {
        output.clear();
        output.resize(input.steps.len() / self.inputs * self.biases.len(), 0.0);
        self.add(input, output)
    }

    pub fn add(&self, Input { steps, scale, zero, products }: Input, sums: &mut [f32]) -> Result<()> {
        let rows = steps.len() / self.inputs;
        products.resize(products.len().max(sums.len()), 0);
        let (products, zeros) = (&mut products[..sums.len()], vec![zero; rows]);
        GemmExecutor::<u8, i8, i32>::new().gemm(
            products,
            GemmInputA::Unpacked(Matrix::from_data([rows, self.inputs], steps)),
            GemmInputB::Packed(&self.matrix),
            GemmOptions { a_quant: Some(QuantParams { zero_point: &zeros }), ..GemmOptions::default() },
        )?;
        AddScaled { layer: self, scale, products, sums }.dispatch();
        Ok(())
    }
}

struct AddScaled<'a> {
    layer: &'a Linear,
    scale: f32,
    products: &'a [i32],
    sums: &'a mut [f32],
}

impl SimdOp for AddScaled<'_> {
    type Output = ();

    /// Inlined once for each set of vector instructions, which the compiler then uses.
    #[inline(always)]
    fn eval<I: Isa>(self, _: I) {
        let Linear { scales, biases, .. } = self.layer;
        for (sums, products) in self.sums.chunks_exact_mut(biases.len()).zip(self.products.chunks_exact(biases.len())) {
            for (((sum, &product), scale), bias) in sums.iter_mut().zip(products).zip(scales).zip(biases) {
                *sum += product as f32 * (self.scale * scale) + bias;
            }
        }
    }
}

#[derive(Default)]
pub struct Attention {
    shares: Vec<f32>,
    mixed: Vec<f32>,
}

impl Attention {
    /// Each token's mix of all tokens' values. A row of `parts` is a token's queries, keys and values.
    pub fn of(&mut self, parts: &[f32]) -> Result<&[f32]> {
        let (tokens, multiplier) = (parts.len() / (3 * WIDTH), GemmExecutor::<f32>::new());
        let multiply = |product: &mut [f32], a: Matrix, b: Matrix, alpha| {
            multiplier.gemm(
                product,
                GemmInputA::Unpacked(a),
                GemmInputB::Unpacked(b),
                GemmOptions { alpha, ..GemmOptions::default() },
            )
        };
        let (parts, mut of_head) = (Matrix::from_data([tokens, 3 * WIDTH], parts), vec![0.0; tokens * HEAD_WIDTH]);
        self.shares.resize(tokens * tokens, 0.0);
        self.mixed.resize(tokens * WIDTH, 0.0);
        for start in (0..WIDTH).step_by(HEAD_WIDTH) {
            let [queries, keys, values] =
                [0, WIDTH, 2 * WIDTH].map(|part| parts.slice((.., part + start..part + start + HEAD_WIDTH)));
            multiply(&mut self.shares, queries, keys.transposed(), (HEAD_WIDTH as f32).sqrt().recip())?;
            for row in self.shares.chunks_exact_mut(tokens.max(1)) {
                Softmax::new_mut(row).dispatch();
            }
            multiply(&mut of_head, Matrix::from_data([tokens, tokens], &self.shares[..]), values, 1.0)?;
            for (mixed, of_head) in self.mixed.chunks_exact_mut(WIDTH).zip(of_head.chunks_exact(HEAD_WIDTH)) {
                mixed[start..start + HEAD_WIDTH].copy_from_slice(of_head);
            }
        }
        Ok(&self.mixed)
    }
}
