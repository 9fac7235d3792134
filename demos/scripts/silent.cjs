setTimeout(() => {}, 50);
