// The least that a Node function with Docvault's AWS clients does before its first reply.

import { request } from "node:http";
import { text } from "node:stream/consumers";
import { BedrockRuntimeClient } from "@aws-sdk/client-bedrock-runtime";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { S3Client } from "@aws-sdk/client-s3";
import { SQSClient } from "@aws-sdk/client-sqs";

const clients = [new S3Client(), new DynamoDBClient(), new SQSClient(), new BedrockRuntimeClient()];
const invocations = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation`;

function serve() {
  request(`${invocations}/next`, async (invocation) => {
    const event = /** @type {unknown} */ (JSON.parse(await text(invocation)));
    const url = `${invocations}/${invocation.headers["lambda-runtime-aws-request-id"]}/response`;
    const reply = request(url, { method: "POST" }, (accepted) => accepted.resume().on("end", serve));
    reply.end(JSON.stringify({ event, clients: clients.length }));
  }).end();
}

serve();
