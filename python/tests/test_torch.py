import copy

import numpy as np
import onnx
import pytest
import torch
import torch.nn.functional as F
from PIL import Image
from torch import nn
from torch.nn.utils import parametrizations, prune

import hyphen.torch
from hyphen.torch import Aespa


class Residual(nn.Module):
    """ReLU and max pooling, as modules, functions and methods."""

    def __init__(self):
        super().__init__()
        self.stem = nn.Sequential(nn.Conv2d(3, 8, 3, padding=1), nn.BatchNorm2d(8), nn.ReLU(True))
        self.conv = nn.Conv2d(8, 8, 3, padding=1)
        self.pool = nn.MaxPool2d(2)
        self.head = nn.Linear(32, 4)

    def forward(self, x):
        x = F.max_pool2d(self.stem(x), 2)
        return self.head(self.pool((self.conv(x) + x).relu()).flatten(1))


def corners(count):
    """Noise with one brighter corner, and which that is."""
    classes = torch.randint(4, (count,))
    light = F.interpolate(F.one_hot(classes, 4).view(-1, 1, 2, 2).float(), scale_factor=4)
    return torch.randn(count, 3, 8, 8) + light, classes


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="module")
def teacher():
    torch.manual_seed(1)
    model = Residual()
    optimizer = torch.optim.Adam(model.parameters(), 0.01)
    for _ in range(60):
        images, classes = corners(32)
        optimizer.zero_grad()
        F.cross_entropy(model(images), classes).backward()
        optimizer.step()
    return model.eval()


@pytest.mark.parametrize("shape", [(1,), (1, 5), (1, 3, 3)])
def test_a_new_aespa_is_relus_hermite_expansion(shape):
    x = torch.linspace(-2, 2, 9).view(-1, *[1] * len(shape)).expand(-1, *shape)
    hermite = (2 * np.pi) ** -0.5 + x / 2 + (4 * np.pi) ** -0.5 * (x * x - 1) / 2**0.5
    torch.testing.assert_close(Aespa(1).eval()(x), hermite, atol=1e-4, rtol=0)


def test_swap_leaves_only_cheap_layers(teacher):
    swapped = hyphen.torch.swap(teacher, corners(64)[0])
    kinds = [type(module) for module in swapped.modules()]
    assert (kinds.count(Aespa), kinds.count(nn.AvgPool2d)) == (2, 2)
    assert not {nn.ReLU, nn.MaxPool2d, nn.BatchNorm2d} & set(kinds)
    assert ".relu(" not in swapped.code
    assert isinstance(teacher.stem[2], nn.ReLU)


def test_swap_fits_the_best_quadratic():
    x = torch.randn(4096, 1) * 3 + 1
    best = np.polyval(np.polyfit(x[:, 0], x[:, 0].relu(), 2), x[:, 0])
    fitted = hyphen.torch.swap(nn.Sequential(nn.ReLU()), x)(x)[:, 0].detach()
    np.testing.assert_allclose(fitted, best, atol=0.05)


class Calls(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, x):
        return self.function(x)


@pytest.mark.parametrize(
    "layer",
    [
        nn.ReLU6(inplace=True),
        nn.LeakyReLU(0.3),
        nn.SiLU(inplace=True),
        nn.GELU("tanh"),
        nn.Hardswish(),
        Calls(lambda x: F.leaky_relu(x, 0.3, inplace=True)),
        Calls(lambda x: F.gelu(x, approximate="tanh")),
        Calls(F.silu),
    ],
)
def test_swap_fits_the_best_quadratic_to_other_activations(layer):
    x = torch.randn(4096, 1) * 3 + 1
    best = np.polyval(np.polyfit(x[:, 0], layer(x.clone())[:, 0], 2), x[:, 0])
    fitted = hyphen.torch.swap(nn.Sequential(layer), x)(x)[:, 0].detach()
    np.testing.assert_allclose(fitted, best, atol=0.05)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pruned_and_normalised_weights_compile_and_stay_as_they_are():
    layers = [nn.Linear(6, 6) for _ in range(3)]
    prune.l1_unstructured(layers[0], "weight", 0.5)
    nn.utils.weight_norm(layers[1])
    parametrizations.weight_norm(layers[2])
    model, x = nn.DataParallel(nn.Sequential(*layers)), torch.randn(64, 6)
    (result,) = hyphen.torch.compile(model, x).simulate(x[0])
    np.testing.assert_allclose(result.output, model(x)[0].detach(), atol=1e-4)
    assert prune.is_pruned(model)
    assert nn.utils.parametrize.is_parametrized(layers[2])


def test_several_inputs_go_by_name():
    class Distance(nn.Module):
        def __init__(self):
            super().__init__()
            self.embed = nn.Linear(6, 3)

        def forward(self, probe, known):
            return (self.embed(probe) - 2 * self.embed(known)).square().sum(1)

    model, pairs = Distance(), {"known": torch.randn(64, 6), "probe": torch.randn(64, 6)}
    plan = hyphen.torch.compile(model, pairs)
    client = hyphen.Client(plan.client_file())
    keys = client.keygen()
    query = client.encrypt({name: rows[:2] for name, rows in pairs.items()}, keys.secret)
    results = client.decrypt(hyphen.Server(plan, keys.evaluation).evaluate(query), keys.secret)
    found = [result.output[0] for result in results]
    np.testing.assert_allclose(found, model(**pairs)[:2].detach(), atol=1e-2)


def test_control_flow_is_refused_with_a_remedy():
    class Branching(nn.Module):
        def forward(self, x):
            return x.relu() if x.sum() > 0 else x

    with pytest.raises(hyphen.HyphenError, match="Branching(.|\n)*help"):
        hyphen.torch.swap(Branching(), torch.ones(2, 2))


def test_distilling_brings_the_student_to_the_teacher(teacher):
    before = copy.deepcopy(teacher.state_dict())
    data = torch.utils.data.TensorDataset(*corners(512))
    student = hyphen.torch.distill(teacher, torch.utils.data.DataLoader(data, 32), epochs=8)
    images, classes = corners(256)
    swapped = hyphen.torch.swap(teacher, images)
    errors = [F.mse_loss(model(images), teacher(images)) for model in (student, swapped)]
    assert errors[0] < errors[1] / 2
    assert (student(images).argmax(1) == classes).float().mean() > 0.95
    torch.testing.assert_close(teacher.state_dict(), before, atol=0, rtol=0)


def test_distill_refuses_inputs_that_are_not_finite(teacher):
    with pytest.raises(hyphen.HyphenError, match="not finite"):
        hyphen.torch.distill(teacher, [torch.full((4, 3, 8, 8), torch.nan)], epochs=1)


def test_a_plan_has_bare_squares_and_the_metadata(teacher, tmp_path):
    pixels = torch.randint(256, (64, 8, 8, 3), dtype=torch.uint8)
    mean, std, labels = [0.4, 0.5, 0.6], [0.2, 0.3, 0.25], ["nw", "ne", "sw", "sé"]
    images = ((pixels / 255 - torch.tensor(mean)) / torch.tensor(std)).permute(0, 3, 1, 2)
    student = hyphen.torch.swap(teacher, images)
    plan = hyphen.torch.compile(student, images, mean=mean, std=std, labels=labels)
    assert not [note for note in plan.inspect()["notes"] if note.startswith("Replaced")]
    Image.fromarray(pixels[0].numpy()).save(tmp_path / "picture.png")
    (result,) = plan.simulate(tmp_path / "picture.png")
    wanted = student(images[:1])[0].detach()
    np.testing.assert_allclose(result.output, wanted, atol=1e-3)
    assert result.label == labels[wanted.argmax()]


def test_an_export_names_no_path(teacher, tmp_path):
    path = tmp_path / "model.onnx"
    hyphen.torch.export(teacher, corners(1)[0], path, mean=0.5)
    assert {each.key: each.value for each in onnx.load(path).metadata_props} == {
        "hyphen.mean": "0.5"
    }
    assert b".py" not in path.read_bytes()
