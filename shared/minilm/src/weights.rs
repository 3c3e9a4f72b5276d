//! Takes the model's numbers out of its ONNX file.

use std::collections::HashMap;
use std::fs::File;

use rten_onnx::onnx::{ModelProto, TensorProto};

use crate::steps::{Linear, Norm, Table};
use crate::{Error, Result};

pub struct Weights {
    tensors: HashMap<String, TensorProto>,
    /// A matrix has only a number for a name, so it is found through the node that multiplies by it.
    second_inputs: HashMap<String, String>,
}

impl Weights {
    pub fn read(file: File) -> Result<Self> {
        let graph = ModelProto::parse_file(file)?.graph.ok_or_else(|| Error::Lacks("graph".into()))?;
        let tensors = graph.initializer.into_iter().filter_map(|tensor| Some((tensor.name.clone()?, tensor)));
        let dotted = |name: String| name.trim_start_matches('/').replace('/', ".");
        let inputs =
            graph.node.into_iter().filter_map(|node| Some((dotted(node.name?), node.input.into_iter().nth(1)?)));
        Ok(Self { tensors: tensors.collect(), second_inputs: inputs.collect() })
    }

    pub fn table(&mut self, kind: &str) -> Result<Table> {
        let name = |part: &str| format!("embeddings.{kind}_embeddings.weight_{part}");
        Ok(Table {
            steps: self.bytes(&name("quantized"))?,
            scale: self.take(&name("scale"), |tensor| tensor.float_data.first().copied())?,
            zero: self.take(&name("zero_point"), |tensor| tensor.int32_data.first().copied())?,
        })
    }

    pub fn norm(&mut self, name: &str) -> Result<Norm> {
        let mut floats = |part| self.floats(&format!("{name}.LayerNorm.{part}"));
        Ok(Norm { scales: floats("weight")?, biases: floats("bias")? })
    }

    /// Layers of one size that take the same input, as one with their outputs side by side.
    pub fn linear(&mut self, names: &[String]) -> Result<Linear> {
        let (mut matrices, mut scales, mut biases) = (Vec::new(), Vec::new(), Vec::new());
        for name in names {
            let node = format!("{name}.MatMul_quant");
            let matrix = self.second_inputs.remove(&node).ok_or(Error::Lacks(node))?;
            matrices.push(self.bytes(&matrix)?);
            scales.extend(self.take(&matrix.replace("_quantized", "_scale"), |tensor| Some(tensor.float_data))?);
            biases.extend(self.floats(&format!("{name}.bias"))?);
        }
        let outputs = biases.len() / names.len();
        let rows = (0..matrices[0].len()).step_by(outputs);
        let pieces: Vec<_> =
            rows.flat_map(|start| matrices.iter().map(move |matrix| &matrix[start..][..outputs])).collect();
        let steps: Vec<_> = pieces.concat().into_iter().map(u8::cast_signed).collect();
        Ok(Linear::new(&steps, scales, biases))
    }

    fn floats(&mut self, name: &str) -> Result<Vec<f32>> {
        Ok(self.bytes(name)?.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect())
    }

    fn bytes(&mut self, name: &str) -> Result<Vec<u8>> {
        self.take(name, |tensor| Some(tensor.raw_data?.into_inner()))
    }

    fn take<T>(&mut self, name: &str, content: impl FnOnce(TensorProto) -> Option<T>) -> Result<T> {
        self.tensors.remove(name).and_then(content).ok_or_else(|| Error::Lacks(name.into()))
    }
}
