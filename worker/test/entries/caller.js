// An application that calls the method in its path through a service binding.

export default {
  async fetch(request, env) {
    const method = new URL(request.url).pathname.slice(1);
    try {
      return Response.json(await env.PROMPTSIEVE[method](await request.json()));
    } catch ({ code, message }) {
      return Response.json({ thrown: { code, message } });
    }
  },
};
