// Asks one question in each way that OpenAI's client for Node can, and prints what came back.
const OpenAI = require("openai");

async function ask(question) {
  const client = new OpenAI({ maxRetries: 0 });
  const request = { model: "docvault", messages: [{ role: "user", content: question }] };
  const whole = await client.chat.completions.create(request);
  const streamed = await client.chat.completions.stream(request).finalContent();
  const response = await client.responses.stream({ model: "docvault", input: question }).finalResponse();
  const embeddings = await client.embeddings.create({ model: "docvault", input: question });
  return {
    quote: whole.choices[0].citations[0].quote,
    streamed: streamed.split("\n")[0],
    response: response.output[0].content[0].text,
    dimensions: embeddings.data[0].embedding.length,
  };
}

ask(process.argv[2]).then((seen) => console.log(JSON.stringify(seen)));
