// DevTools use this function, which Node.js has only from version 22. Each worker preloads it too.
Promise.withResolvers ??= () => {
    const result = {};
    result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
    return result;
};
