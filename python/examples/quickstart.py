import torch
from torch import nn

import hyphen.torch

layers = [nn.Conv2d(3, 8, 3), nn.BatchNorm2d(8), nn.ReLU(), nn.MaxPool2d(2), nn.Flatten()]
model = nn.Sequential(*layers, nn.Linear(392, 10))  # Put your trained model here,
images = torch.rand(512, 3, 16, 16)  # and your data here.

student = hyphen.torch.distill(model, torch.split(images, 32), epochs=5)
plan = hyphen.torch.compile(student, images)

client = hyphen.Client(plan.client_file())
keys = client.keygen()
query = client.encrypt(images[:1], keys.secret)
answer = hyphen.Server(plan, keys.evaluation).evaluate(query)
(result,) = client.decrypt(answer, keys.secret)
print("encrypted:", *result.output)
print("PyTorch:", *student(images[:1])[0].tolist())
