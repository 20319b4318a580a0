//! Resize and Upsample. Each output mixes a few inputs along each axis, by fixed weights.

use hyphen_plans::weights::{AxisTable, Link};

use super::interpolation::{Filter, Line};
use crate::import::builder::Builder;
use crate::import::call::{self, Call};
use crate::import::limits;
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Constant, Value, index};

pub fn resize(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let (x, dims) = (call.encrypted(0)?, call.model_dims(0)?);
    let is_early = call.node.op_type == "Upsample" || call.source.opset < 11;
    let filter = Filter::of(call, is_early)?;
    let mut tables = vec![None; dims.len()];
    for (axis, line) in lines(call, &dims, is_early)? {
        if line.outputs == line.inputs && line.scale == 1.0 && line.region == [0.0, 1.0] {
            continue;
        }
        call.keeps_batch(axis != 0)?;
        limits::encrypted_volume(&[line.outputs, filter.reach(line)])?;
        let links = |output| {
            let weights = filter.weights(line, output).into_iter();
            weights.map(|(input, weight)| Link::new(input, 0, weight)).collect()
        };
        let table = AxisTable::new(1, (0..line.outputs).map(links));
        require!(table.iter().all(|(_, link)| link.gain.is_finite()), "its weights are not finite");
        tables[axis] = Some(table);
    }
    let resized = builder.resample(x, &tables)?;

    let fill = f64::from(call.float("extrapolation_value", 0.0)?);
    if fill == 0.0 {
        return Ok(resized.into());
    }
    let mut picks = index::whole(resized.dims());
    for (picks, table) in picks.iter_mut().zip(&tables) {
        let outside = picks.iter_mut().zip(table.iter().flat_map(|table| &table.links));
        outside.filter(|(_, links)| links.is_empty()).for_each(|(pick, _)| *pick = index::NONE);
    }
    let border = index::select(resized.dims(), &picks).into_iter();
    let border = border.map(|at| if at == index::NONE { fill } else { 0.0 }).collect();
    let border = Constant::floats(resized.dims().to_vec(), border);
    builder.add(&resized.into(), &border.into())
}

/// Each axis that the node names, and what becomes of it.
fn lines(call: &Call, dims: &[usize], is_early: bool) -> Outcome<Vec<(usize, Line)>> {
    let axes = match call.ints("axes") {
        Some(axes) => call::axes(axes, dims.len())?,
        None => (0..dims.len()).collect(),
    };
    // An empty tensor stands for one that is left out.
    let list = |position: usize, role: &str, each: usize| -> Outcome<Option<Vec<f64>>> {
        let given = call.optional(position, role)?.filter(|list| !list.values.is_empty());
        let stated = call.attribute(role).map(|it| it.floats.iter().map(|&x| x.into()).collect());
        let values = given.map(|list| list.values.to_vec()).or(stated);
        let fits =
            |all: &Vec<f64>| all.len() == each * axes.len() && all.iter().all(|x| x.is_finite());
        require!(values.as_ref().is_none_or(fits), "{role} does not fit {} axes", axes.len());
        Ok(values)
    };
    let crops =
        call.text("coordinate_transformation_mode").is_some_and(|x| x == "tf_crop_and_resize");
    let region = if crops { list(1, "roi", 2)? } else { None };
    let inputs = axes.iter().map(|&axis| dims[axis] as f32);
    let scaled = |scale: f32, outputs: f32| (scale, outputs as usize);
    let sizes: Vec<(f32, usize)> =
        match (list(2 - usize::from(is_early), "scales", 1)?, list(3, "sizes", 1)?) {
            (Some(scales), None) => inputs
                .zip(scales)
                .map(|(inputs, by)| scaled(by as f32, inputs * by as f32))
                .collect(),
            (None, Some(sizes)) => {
                let scales = inputs.clone().zip(&sizes).map(|(inputs, &size)| size as f32 / inputs);
                let shared =
                    |scale: f32| inputs.map(|x| scaled(scale, (x * scale).round())).collect();
                match call.text("keep_aspect_ratio_policy").as_deref() {
                    None | Some("stretch") => {
                        scales.zip(&sizes).map(|(by, &x)| (by, x as usize)).collect()
                    }
                    Some("not_larger") => shared(scales.fold(f32::MAX, f32::min)),
                    Some("not_smaller") => shared(scales.fold(0.0, f32::max)),
                    Some(other) => return Err(format!("keep_aspect_ratio_policy is {other:?}")),
                }
            }
            _ => return Err("it needs either scales or sizes".into()),
        };
    let line = |(at, (&axis, (scale, outputs))): (usize, (&usize, (f32, usize)))| {
        require!(outputs > 0, "it leaves nothing of axis {axis}");
        let ends = |roi: &Vec<f64>| [roi[at] as f32, roi[axes.len() + at] as f32];
        let region = region.as_ref().map_or([0.0, 1.0], ends);
        Ok((axis, Line { inputs: dims[axis], outputs, scale, region }))
    };
    axes.iter().zip(sizes).enumerate().map(line).collect()
}
